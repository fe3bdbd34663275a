"""The predictor, its file, the streaming monitor and explanations."""

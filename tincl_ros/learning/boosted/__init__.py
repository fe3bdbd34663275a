"""The default method: boosting across decision times, with a compiled window search."""

"""Metrics, cross-validation, and what a score is made of."""

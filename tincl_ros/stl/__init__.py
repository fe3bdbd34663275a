"""Formulas: the syntax tree, text in and out, robustness."""

"""Stamped vehicle states in, episodes of evenly spaced relative samples out."""

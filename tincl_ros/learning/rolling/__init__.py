"""The rolling method: a few past-time formulas, for any car at any moment."""

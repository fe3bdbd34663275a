"""Evenly spaced steps of each car, from step 0 of its episode on, and their true labels."""

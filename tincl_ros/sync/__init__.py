"""Streams of scenes in, evenly spaced scenes out."""

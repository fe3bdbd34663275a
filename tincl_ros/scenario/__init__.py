"""The crosswalk script and the worlds that it drives."""

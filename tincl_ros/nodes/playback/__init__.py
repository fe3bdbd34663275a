"""Publishing runs at the pace that the listeners can take."""

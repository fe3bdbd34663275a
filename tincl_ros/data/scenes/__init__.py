"""Scene tables, with a row for each vehicle in each frame, and the runs that they hold."""

"""The data set, its readers and its writer, and bags."""

"""One reader for each form of file. Each gives a Recording."""

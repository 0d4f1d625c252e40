"""Rankings, the files that hold them, and example data sets."""

"""From a file to rankings: a format gives a table, and a layout reads it as a statement says."""

"""Fill in what a statement leaves open, from evidence in the table. Nothing here reads it."""

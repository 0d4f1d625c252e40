"""One reader for each layout. Each takes a table and a full statement, and never guesses."""

"""One conditional update a file."""

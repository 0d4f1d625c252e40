"""Answers to a client's questions: shares, reach, head to head and subgroups."""

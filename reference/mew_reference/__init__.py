"""A reference Marked Edge Walk."""

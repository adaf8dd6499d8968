"""Graph files, and graphs that other libraries hold."""

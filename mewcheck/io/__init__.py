"""Graph and ensemble files."""

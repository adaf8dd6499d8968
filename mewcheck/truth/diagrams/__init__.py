"""All balanced plans as the paths of a layered graph, built by either of two methods."""

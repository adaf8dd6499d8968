"""Plain functions on arrays, one for each job. Nothing here knows of plans."""

"""Opening input: compression, encodings and delimited text."""

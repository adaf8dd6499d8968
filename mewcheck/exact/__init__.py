"""Exact kernels, and what follows from them: balance, classes, spectrum and proofs."""

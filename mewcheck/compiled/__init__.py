"""The walks that are compiled with Numba. `chain` drives one from Python."""

"""The paper's walk, compiled with Numba. `step` is the walk; `chain` drives it from Python."""

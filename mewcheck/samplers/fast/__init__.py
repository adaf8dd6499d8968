"""The paper's walk, compiled with Numba. `step.advance` is the loop; `chain.FastChain` drives it."""

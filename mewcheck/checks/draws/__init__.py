"""The checks of a sampler that is no chain."""

"""Ways in for a sampler: Python, another process, GerryChain."""

"""Statistical tests, chain diagnostics and the ReCom baseline."""

"""Which checks a sampler and a problem allow, and the one rule that weighs their findings."""

"""Each check asks one question of a sampler and returns findings. None gives a verdict."""

"""The samplers that ship with mewcheck: the compiled walk, variants and known faults."""

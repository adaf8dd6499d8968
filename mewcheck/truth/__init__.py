"""What a right sampler must produce: enumeration, the lifted space and exact draws."""

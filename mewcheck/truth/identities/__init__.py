"""The local identities: sums whose mean under the target is zero, on a graph of any size."""

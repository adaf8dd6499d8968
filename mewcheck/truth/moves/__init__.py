"""The plans that lie one move away, on a graph of any size."""

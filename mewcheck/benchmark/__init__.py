"""What a draw costs, measured against the truth."""

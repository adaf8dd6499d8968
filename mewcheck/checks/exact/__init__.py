"""What follows from exact rows: balance, classes, bias and counterexamples."""

"""What every layer needs to run: limits, workers and progress."""

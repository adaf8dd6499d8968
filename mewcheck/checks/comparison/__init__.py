"""The one comparison of a sample with the truth, of whatever grade."""

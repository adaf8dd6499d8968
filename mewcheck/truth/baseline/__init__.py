"""Truth where nothing is exact: a long run of the compiled mixture, certified and kept on disk."""

"""One trust-region loop within bounds. NumPy and SciPy only."""

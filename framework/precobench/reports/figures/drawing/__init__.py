"""Draw charts with seaborn. Nothing outside this package imports it, as it is slow to load."""

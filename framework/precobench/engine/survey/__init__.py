"""Look at the drops that a run will use, to see whether they are independent of each other."""

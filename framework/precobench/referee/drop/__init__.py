"""The truth of a drop, and the random streams that it is drawn from."""

"""One trial: the drop, what a precoder may know of it, what it radiates, and its score."""

"""Figures: which to draw (`charts`, `curves`), how (`drawing`, `style`), and saving them."""

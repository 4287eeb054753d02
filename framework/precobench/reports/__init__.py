"""Statistics, figures, HTML and LaTeX, from stored results alone."""

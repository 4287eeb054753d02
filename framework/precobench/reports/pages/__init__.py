"""What people read: the HTML report, the LaTeX table and the Markdown verdicts."""

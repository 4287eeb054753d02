"""From plans to a filled store: assembly, rounds, scheduling and replay."""

"""Statistical beams that climb the exact ergodic rate."""

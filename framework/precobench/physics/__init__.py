"""Arrays, fading, block codes, rates and bit errors, as pure functions."""

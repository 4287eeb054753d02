"""The textbook linear precoders, which design from the channels of each block."""

"""Precoders that design from the estimates of each block, and from covariances."""

"""Look at a run's drops apart from its trials, for what the report must say of them."""

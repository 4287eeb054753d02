"""Discovery, seeds, the trial, execution and the store."""

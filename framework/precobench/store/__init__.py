"""results.sqlite: trials, and the manifests of the runs that they belong to."""

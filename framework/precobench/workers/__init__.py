"""Where trials run: in this process, in supervised local processes, or on dask."""

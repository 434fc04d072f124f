"""Where runs happen: in threads, in processes of their own, or on a Dask cluster."""

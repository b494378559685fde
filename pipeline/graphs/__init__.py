"""Dask graphs: planned on the client from addresses, and run by tasks that read the store."""

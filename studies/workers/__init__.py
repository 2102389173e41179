"""One run whose members are spread over Dask workers."""

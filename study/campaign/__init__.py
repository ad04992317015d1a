"""Many cases of one scenario: in vector lanes, on threads or on a Dask cluster."""

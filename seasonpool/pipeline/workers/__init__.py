"""Where models are fitted: in this process, on a pool of processes, or on Dask."""

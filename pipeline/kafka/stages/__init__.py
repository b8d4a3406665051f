"""A worker process, and its three stages: router, worker and finalizer."""

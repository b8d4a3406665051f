"""Generated graphs, for tests and benchmarks."""

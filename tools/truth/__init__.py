"""Right answers by brute force and exact solvers, for tests and benchmarks."""

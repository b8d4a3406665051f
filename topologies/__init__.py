"""One subpackage for each problem: its graph of operators, and the mathematics of its result."""

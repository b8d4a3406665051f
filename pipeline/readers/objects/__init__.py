"""Python's own tables, arrays, graphs and rows. Their libraries are recognised, never imported."""

"""What directed and undirected cuts share. Both choose a spin of ±1 for each vertex: see `problem`."""

"""Method `restream`: a real clustering from a little memory for each vertex, by reading the input again.

The first pass lists the vertices. The second holds the pairs among a core of them, which is solved whole.
Each later one sums each vertex's pull to each cluster, for moves. The last finds what the clustering costs.
"""

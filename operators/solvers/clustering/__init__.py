"""Correlation clustering of a graph in memory.

`parts` splits the graph, `exact` solves the small parts, and `search` the others, by the moves of `level`.
"""

from cutstream.operators.solvers.clustering.attraction import Attraction
from cutstream.operators.solvers.clustering.parts import Solved, best_clustering, solve_parts
from cutstream.operators.solvers.components import renumber

__all__ = ["Attraction", "Solved", "best_clustering", "renumber", "solve_parts"]

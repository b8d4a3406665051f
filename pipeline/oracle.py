"""`pipeline.oracle.FunctionOracle`, for programs that import it by that name."""

from cutstream.topologies.maxcut.predictions import FunctionPredictor as FunctionOracle

__all__ = ["FunctionOracle"]

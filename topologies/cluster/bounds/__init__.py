"""Bounds on the cost of one clustering, and on the cost of the best."""

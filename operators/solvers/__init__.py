"""Offline solvers that more than one topology can use."""

"""Mergeable summaries that more than one topology can use."""

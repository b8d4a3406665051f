"""The text formats of graph tools, which are not tables."""

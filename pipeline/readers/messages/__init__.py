"""A topic's messages to raw columns."""

"""The sketches that only correlation clustering needs, and the steps that feed them."""

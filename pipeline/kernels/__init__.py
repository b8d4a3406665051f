"""How loops are compiled, and the hashes and instructions that they share."""

"""What a job's topics hold, as bytes."""

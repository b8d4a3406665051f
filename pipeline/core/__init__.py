"""What a topology is made of, and what running one gives: graphs, plans, states and results."""

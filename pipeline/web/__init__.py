"""What is served over HTTP: the dashboard, and a worker's health and metrics. All of it is read-only."""

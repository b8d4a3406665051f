"""Files and messages to batches of events."""

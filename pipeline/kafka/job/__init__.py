"""A job as seen from outside its workers: deploying, feeding, inspecting and deleting it."""

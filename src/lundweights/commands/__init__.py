"""A typed function for each command: they join the stages, and are the public API."""

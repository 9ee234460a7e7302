"""Producing a sample, opening a stored one, and matching it to events."""

"""Weights against explicit samples, for flavours and for single jets."""

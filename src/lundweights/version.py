"""The release number, which every layer may import."""

__version__ = "0.3.0"

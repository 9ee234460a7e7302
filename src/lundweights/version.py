"""The release number, which every layer may import."""

__version__ = "0.4.0"

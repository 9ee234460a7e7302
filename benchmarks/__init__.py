"""The campaigns behind the manual's figures. The Makefile runs each as a module."""

from pathlib import Path

ROOT = Path(__file__).parents[1]

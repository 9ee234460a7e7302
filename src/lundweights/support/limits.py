"""Limits on input, far above real use. docs/card_syntax.md lists them."""

TEXT_BYTES = 4 * 2**20
LINE_CHARACTERS = 2**20
INCLUDE_DEPTH = 16
INCLUDED_FILES = 256
VARIATIONS = 10_000
NAME_CHARACTERS = 100
YODA_BYTES = 2 * 2**30
EVENT_BYTES = 256 * 2**20
CHUNKS = 200_000
BASELINES = 20
POOL_TARGETS = 30
# Pythia's largest Random:seed.
SEED = 900_000_000
# HepMC keeps event numbers in a 32-bit integer.
EVENT_NUMBER = 2**31 - 1

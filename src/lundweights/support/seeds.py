"""Seeds for the many runs that one master seed stands for."""

import hashlib
from itertools import count

from lundweights.support import limits


class SeedBook:
    """Gives each name a seed of its own within Pythia's range.

    A seed is a hash of the master seed and the name, so adding a run leaves the others as
    they are. The rare name whose hash is taken is hashed again.
    """

    def __init__(self, master: int) -> None:
        self._master = master
        self._seeds: dict[str, int] = {}
        self._taken: set[int] = set()

    def seed(self, name: str) -> int:
        """Return the seed of a name."""
        attempts = count()
        while name not in self._seeds:
            digest = hashlib.sha256(f"{self._master} {name} {next(attempts)}".encode()).digest()
            seed = 1 + int.from_bytes(digest[:8]) % limits.SEED
            if seed not in self._taken:
                self._taken.add(seed)
                self._seeds[name] = seed
        return self._seeds[name]

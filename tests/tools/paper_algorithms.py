"""The paper's algorithms in plain Python, to be read beside arXiv:2308.13459.

This is the independent witness of the tests: it shares no code with the exact weights.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from random import Random


@dataclass(frozen=True)
class LundFunction:
    """f(z) = (1 - z)^a z^-c exp(-b mT2 / z), with c = 1 + r_Q b m_Q^2 (equation 1)."""

    a: float
    b: float
    mT2: float
    r_Q: float = 0.0
    m_Q: float = 0.0

    @property
    def c(self) -> float:
        """The power of 1/z, with Bowler's term for heavy quarks."""
        return 1 + self.r_Q * self.b * self.m_Q**2

    def __call__(self, z: float) -> float:
        return (1 - z) ** self.a * z**-self.c * math.exp(-self.b * self.mT2 / z)

    def z_max(self) -> float:
        """Return where f peaks: the root in (0, 1] of (c - a) z^2 - (B + c) z + B."""
        B = self.b * self.mT2
        return min(1.0, 2 * B / (B + self.c + math.sqrt((B - self.c) ** 2 + 4 * self.a * B)))

    def p_accept(self, z: float, oversample: float = 1.0) -> float:
        """Return P(z) / P-hat, where P-hat is `oversample` times the maximum (equation 4)."""
        return self(z) / (oversample * self(self.z_max()))


def _trial(random: Random) -> float:
    return 1 - random.random()  # In (0, 1], as f cannot be evaluated at 0.


def accept_reject(f: LundFunction, random: Random) -> float:
    """Draw z by the standard algorithm (section 2.1)."""
    while True:
        z = _trial(random)
        if random.random() < f.p_accept(z):
            return z


def modified_accept_reject(
    f: LundFunction, alternatives: Sequence[LundFunction], random: Random, oversample: float = 10.0
) -> tuple[float, list[float]]:
    """Draw z from `f`, with a weight for each alternative (section 2.2, equation 9)."""
    weights = [1.0] * len(alternatives)
    while True:
        z = _trial(random)
        p = f.p_accept(z, oversample)
        accepted = random.random() < p
        for index, alternative in enumerate(alternatives):
            p_alternative = alternative.p_accept(z, oversample)
            if accepted:
                weights[index] *= p_alternative / p  # Equation 7.
            else:
                weights[index] *= (1 - p_alternative) / (1 - p)  # Equation 8.
        if accepted:
            return z, weights


def draw_pt(sigma: float, alternative: float, random: Random) -> tuple[float, float, float]:
    """Return px and py of Gaussian width `sigma` (equation 3), and the weight of section 2.3."""
    n1, n2 = random.gauss(0, 1), random.gauss(0, 1)
    kappa = (n1**2 + n2**2) / 2
    rho = sigma**2 / alternative**2
    return sigma * n1, sigma * n2, rho * math.exp(-kappa * (rho - 1))

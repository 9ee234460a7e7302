"""The decimal digits of a floating-point number, for the kernels of `printing.py`.

A number is m 2^e, with a whole m. Its neighbours are (m - 1) 2^e and (m + 1) 2^e. For each e, a
table has the power of ten in whose units that step, 2^e, is between 1 and 10. In those units the
nearest whole number reads back as the same number, and at most one multiple of ten does.
"""

import math

import numpy as np

from lundweights.support.arrays import Floats
from lundweights.support.kernels import inner_kernel

_LOWEST_EXPONENT, _HIGHEST_EXPONENT = -1074, 971
# The product of two numbers of 26 and 27 bits is exact.
_PIECE = 2**26
# Far more than the error of `_in_units`, which is about 1e-14.
_DOUBT = 1e-9


def steps_table() -> Floats:
    """Return a row for each e: the power of ten, and three pieces that add up to the step."""
    rows = []
    for exponent in range(_LOWEST_EXPONENT, _HIGHEST_EXPONENT + 1):
        power = math.floor(exponent * math.log10(2))
        # The step is 2^e / 10^power. Python's whole numbers give it with 100 binary places.
        above = 10 ** max(-power, 0) << max(exponent, 0)
        below = 10 ** max(power, 0) << max(-exponent, 0)
        step = (above << 100) // below
        first, rest = divmod(step, 2**78)
        second, third = divmod(rest, 2**52)
        rows.append((power, first / 2**22, second / 2**48, third / 2**100))
    return np.array(rows)


@inner_kernel
def _in_units(number: float, steps: Floats) -> tuple[int, float, int, float]:
    """Return a positive number as (whole + fraction) 10^power, and then its step in those units."""
    bits = int(np.float64(number).view(np.int64))
    mantissa, row = bits & (2**52 - 1), bits >> 52
    if row > 1 and mantissa == 0:
        # Below a power of two the step is half as large, and the smaller one is safe.
        mantissa, row = 2**53, row - 2
    elif row > 0:
        mantissa, row = mantissa + 2**52, row - 1
    low = float(mantissa % _PIECE)
    high = mantissa - low
    first, second, third = steps[row, 1], steps[row, 2], steps[row, 3]
    whole, fraction = 0, 0.0
    for term in (high * first, high * second, low * first, low * second + mantissa * third):
        whole += int(term)
        fraction += term - int(term)
    power, step = int(steps[row, 0]), first + second + third
    return whole + int(fraction), fraction - int(fraction), power, step


@inner_kernel
def _rounded(whole: int, fraction: float, unit: int) -> int:
    """Return (whole + fraction) / unit as the nearest whole number, or the even one of two."""
    units = whole // unit
    excess = (whole - units * unit) + fraction - unit / 2
    return units + (excess > _DOUBT) + ((abs(excess) <= _DOUBT) & (units % 2 == 1))


@inner_kernel
def shortest(number: float, steps: Floats) -> tuple[int, int, int]:
    """Return the fewest digits that read back as a positive number, their count and their power.

    A power of two, such as 2^-44, may get one digit more than it needs.
    """
    whole, fraction, power, step = _in_units(number, steps)
    tens, nearest = (whole + 5) // 10, _rounded(whole, fraction, 1)
    is_near_enough = abs(10 * tens - whole - fraction) < step / 2 - _DOUBT
    # This chooses without an `if`, whose outcome the processor could not foresee.
    digits, power = nearest + is_near_enough * (tens - nearest), power + is_near_enough
    count = (
        15 + (digits >= 10**15) + (digits >= 10**16) if digits >= 10**14 else count_digits(digits)
    )
    while digits % 10 == 0:
        digits, count, power = digits // 10, count - 1, power + 1
    return digits, count, power


@inner_kernel
def count_digits(whole: int) -> int:
    """Return how many digits a whole number has, up to 18."""
    count, limit = 1, 10
    while whole >= limit:
        count, limit = count + 1, 10 * limit
    return count


@inner_kernel
def twelve_digits(number: float, steps: Floats) -> tuple[int, int]:
    """Return the first twelve digits of a number that is not negative, and their power of ten."""
    if number == 0:
        return 0, -11
    whole, fraction, power, _ = _in_units(number, steps)
    # Bring it to 17 digits. All but the tiniest numbers have 16 or 17 already.
    while whole < 10**16:
        digit = int(10 * fraction)
        whole, fraction, power = 10 * whole + digit, 10 * fraction - digit, power - 1
    digits = _rounded(whole, fraction, 10**5)
    return (digits, power + 5) if digits < 10**12 else (digits // 10, power + 6)

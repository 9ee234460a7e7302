"""Professor's weights file: on each line a pattern for histograms or their bins, and a weight."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from lundweights.errors import InputError, quoted, warn
from lundweights.formats.yoda.objects import RENAMED, Estimate
from lundweights.support.arrays import Floats, Mask
from lundweights.support.files.text import parse_number, read_lines

_EXAMPLE = "/ANALYSIS/d01-x01-y01@0.1:0.5 2"


@dataclass(frozen=True)
class WeightRule:
    """One line. `by` is "#" for bin numbers, "@" for values of x, or nothing for all bins."""

    where: str
    pattern: re.Pattern[str]
    by: str
    limits: tuple[float, ...]
    weight: float

    def matches(self, name: str) -> bool:
        """Return whether the pattern fits the start of a path, under either analysis name."""
        names = [name, *(name.replace(new, old, 1) for old, new in RENAMED.items())]
        return any(self.pattern.match(f"/{each}") for each in names)

    def chosen(self, bins: Estimate) -> Mask:
        """Return which bins of a matching histogram the line is about."""
        if not self.by:
            return np.ones(len(bins.low), bool)
        first, last = self.limits[0], self.limits[-1]
        if self.by == "#":
            number = np.arange(len(bins.low))
            return number == first if len(self.limits) == 1 else (first <= number) & (number < last)
        return ((bins.high > first) | (bins.low == first)) & (bins.low <= last)


def read_weight_rules(path: Path) -> list[WeightRule]:
    """Read a weights file."""
    rules, bare, has_empty_cell = [], [], False
    for number, line in enumerate(read_lines(path), 1):
        # A # that touches its pattern starts a bin number, and any other a comment.
        if words := re.sub(r"(^|\s)#.*", "", line).split():
            rules.append(_rule(words, f"{path}:{number}"))
            if len(words) == 1:
                bare.append(rules[-1])
                has_empty_cell |= line.rstrip(" ").endswith("\t")
    # A list of patterns alone gives each the weight 1. Among weights, one may have been lost.
    if has_empty_cell or 0 < len(bare) < len(rules):
        warn(f"{bare[0].where}: this line has no weight, and gets 1. Write the weight you mean.")
    if not rules:
        raise InputError(f"{path}: holds no weights. Write lines such as {_EXAMPLE}.")
    return rules


def _rule(words: list[str], where: str) -> WeightRule:
    if len(words) > 2:
        raise InputError(
            f"{where}: {quoted(words[2])} is one word too many. Write a pattern and a weight, "
            f"such as {_EXAMPLE}."
        )
    weight = parse_number(words[1].removeprefix("weight="), where) if words[1:] else 1.0
    if weight < 0:
        raise InputError(f"{where}: the weight {weight:g} is negative. 0 leaves bins out.")
    text, by, span = [*re.split("([#@])", words[0], maxsplit=1), "", ""][:3]
    ends = span.split(":") if by else []
    if len(ends) > 2 or ends == [""]:
        raise InputError(
            f"{where}: {quoted(by + span)} is no bin or range. Write {by}1 or {by}1:5."
        )
    defaults = zip(ends, (-np.inf, np.inf), strict=False)
    limits = tuple(parse_number(end, where) if end else default for end, default in defaults)
    try:
        return WeightRule(where, re.compile(text), by, limits, weight)
    except re.error as error:
        raise InputError(f"{where}: {quoted(text)} is no regular expression: {error}.") from None


def bin_weights(rules: Iterable[WeightRule], name: str, bins: Estimate) -> Floats:
    """Return each bin's weight: that of the last line about it, or else 0."""
    weights = np.zeros(len(bins.low))
    for rule in rules:
        if rule.matches(name):
            weights[rule.chosen(bins)] = rule.weight
    return weights

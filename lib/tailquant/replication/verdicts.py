"""The one rule that compares a result of ours with a printed one."""

import math
import re
from dataclasses import dataclass
from decimal import Decimal

VERDICTS = ("matched", "close", "differs", "untestable")
KINDS = ("number", "count", "p-value", "outcome")
CLOSE = 0.05
SIGNIFICANCE = 0.05

_OUTCOMES = {"reject": 1.0, "accept": 0.0}
_NUMBER = re.compile(r"([<>]?) *([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?) *%?")


@dataclass(frozen=True)
class Printed:
    """A printed result. ``unit`` is that of its last digit; ``bound`` is "<", ">" or ""."""

    value: float
    unit: float = 0.0
    bound: str = ""


def parse(printed: str, kind: str) -> Printed:
    """Read a result as it was printed. A percentage keeps its units: "1.27%" is 1.27."""
    if kind not in KINDS:
        raise ValueError(f"kind must be one of {', '.join(KINDS)}, not {kind!r}.")
    if kind == "outcome":
        if printed not in _OUTCOMES:
            raise ValueError(f"An outcome must be 'reject' or 'accept', not {printed!r}.")
        return Printed(_OUTCOMES[printed])
    match = _NUMBER.fullmatch(printed)
    if match is None:
        raise ValueError(f"Write a {kind} like 12, -0.50, 1.7e-06, 5% or <0.001, not {printed!r}.")
    bound, digits = match.groups()
    value = float(digits)
    if kind == "count" and not value.is_integer():
        raise ValueError(f"A count must be a whole number, not {printed!r}.")
    if kind == "p-value" and (printed.endswith("%") or not 0 <= value <= 1):
        raise ValueError(f"A p-value must be a fraction from 0 to 1, not {printed!r}.")
    return Printed(value, 10.0 ** int(Decimal(digits).as_tuple().exponent), bound)


def _within(gap: float, limit: float) -> bool:
    """Compare as decimals would: in binary, 0.30 - 0.29 comes out a hair above 0.01."""
    return gap <= limit * (1 + 1e-6)


def _same_decision(target: Printed, ours: float) -> bool:
    if target.bound == "<":
        return target.value <= SIGNIFICANCE and ours < SIGNIFICANCE
    if target.bound == ">":
        return target.value >= SIGNIFICANCE and ours >= SIGNIFICANCE
    return (target.value < SIGNIFICANCE) == (ours < SIGNIFICANCE)


def verdict(printed: str, ours: float, kind: str = "number") -> str:
    """Judge our result against a printed one: ``matched``, ``close`` or ``differs``.

    ``matched`` is within one unit of the last printed digit, or on the right side of a printed
    bound; a count must be equal. ``close`` is within 5%; for a count, within 1; for a p-value or
    an outcome, the same decision at 5%. Our outcome is 1 for a rejection and 0 otherwise.

    Examples
    --------
    >>> from tailquant.replication.verdicts import verdict
    >>> [verdict("8.04", ours) for ours in (8.047, 8.3, 9.0)]
    ['matched', 'close', 'differs']
    >>> verdict("<0.001", 0.03, "p-value")
    'close'
    """
    target = parse(printed, kind)
    if not math.isfinite(ours):
        return "differs"
    if kind == "outcome":
        if ours not in (0, 1):
            raise ValueError(f"Our outcome must be True (reject) or False, not {ours}.")
        return "close" if ours == target.value else "differs"
    gap = abs(ours - target.value)
    if target.bound:
        matched = ours < target.value if target.bound == "<" else ours > target.value
    else:
        matched = _within(gap, 0 if kind == "count" else target.unit)
    if matched:
        return "matched"
    if kind == "p-value":
        close = _same_decision(target, ours)
    else:
        close = _within(gap, 1 if kind == "count" else CLOSE * abs(target.value))
    return "close" if close else "differs"

"""What both commands' JSON holds. ``book/appendix/formats.md`` is the promise that it keeps."""

import hashlib
import json
import math
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tailquant.core import alerts

Record = dict[str, Any]

VERSION = 1  # Adding a field leaves it alone. No field may change its meaning or go.
_FEW_VIOLATIONS = 10  # expected, below which a test has little power


def day(date: pd.Timestamp) -> str:
    """A date in ISO's form."""
    return f"{date:%Y-%m-%d}"


def begin(
    command: str,
    path: Path,
    columns: Iterable[str],
    dates: pd.Index,
    notes: Iterable[str],
    doubts: Iterable[str],
    options: Mapping[str, Any],
) -> Record:
    """Start a record with what was read. It names the file but no folder, as it may be sent on."""
    path, doubts = path.expanduser(), list(doubts)
    if len(dates) > 2 and (step := dates.to_series().diff().median().days) > 3:
        doubts.append(f"The rows are about {step} days apart, so each 'day' here is that long.")
    return {
        "format": f"tailquant-{command}",
        "version": VERSION,
        "tailquant": version("tailquant"),
        "verdict": [],
        "warnings": doubts,
        "input": {
            "file": path.name,
            "sha256": hashlib.sha256(path.read_bytes()).hexdigest() if path.is_file() else None,
            "columns": list(columns),
            "rows": len(dates),
            "first": day(dates[0]),
            "last": day(dates[-1]),
            "notes": list(notes),
            "options": dict(options),
        },
    }


def few_violations(record: Record) -> list[str]:
    """Warn if the sample is too short to tell good forecasts from poor ones."""
    if (expected := record["expected"] / record["horizon"]) >= _FEW_VIOLATIONS:
        return []
    subject = "A" if record["horizon"] == 1 else "Among forecasts that do not overlap, a"
    return [
        f"{subject} correct VaR has about {expected:.1f} violations here. That is too few for the "
        "tests to be sure of catching a poor one, so a pass is weak evidence."
    ]


@contextmanager
def collecting(found: list[str], prefix: str) -> Iterator[None]:
    """Add the library's warnings to a report's own, once each."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield
    found += dict.fromkeys(prefix + alerts.plain(warning.message) for warning in caught)


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


def as_json(record: Record) -> str:
    """Strict JSON in ASCII, with null for a number that is not defined."""
    return json.dumps(_plain(record), indent=2, allow_nan=False)

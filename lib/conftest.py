"""Run each example as a reader who pastes it would: with no names defined, in an empty folder.

So an example cannot lean on the imports of its module, as a doctest otherwise could:

>>> Path
Traceback (most recent call last):
NameError: name 'Path' is not defined
"""

from collections.abc import Iterator
from pathlib import Path

import matplotlib.pyplot as plt
import pytest


@pytest.fixture(autouse=True)
def _as_if_pasted(
    request: pytest.FixtureRequest, tmp_path: Path, monkeypatch: pytest.MonkeyPatch
) -> Iterator[None]:
    request.node.dtest.globs = {"__name__": "__main__"}
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    yield
    plt.close("all")

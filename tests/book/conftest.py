import os
import shutil
from pathlib import Path

import pytest

from book._tools.browser import chromium, find_chromium
from book._tools.build import build_site

ROOT = Path(__file__).parents[2]
SAMPLE = Path(__file__).with_name("sample.md").read_text(encoding="utf-8")
FRONT_MATTER = SAMPLE[: SAMPLE.index("(ch-sample)=")]
TOC = """
format: jb-book
root: book/index
parts:
  - {caption: Only, numbered: 2, chapters: [file: book/chapter]}
  - {caption: Appendix, chapters: [file: book/appendix/bibliography]}
"""
FRONT_PAGE = """
# Front

This page only mentions a gradient, a gradient and a gradient. It has a footnote, a footnote and a
footnote more often than the chapter does, but a slope less often.

```{index} preface, opening words
```

See the {slides}`lectures <index>`.

```{eval-rst}
.. autofunction:: tailquant.check_loss

.. autoclass:: tailquant.core.rolling.RollingFit
   :members: params, shortfall

.. autofunction:: tailquant.rolling_forecast
```

```pycon
>>> for k in (1, 2):
...     print(k, "...")
...
1 ...
2 ...
>>> k
2
```

Steepness
: Also *gradient*. {section}`ch-sample: Kupiec's wide things`
"""


def lay_out(root, chapter):
    """Make a one-chapter book with the real configuration and tools."""
    for name in ("_ext", "_static", "_tools", "references"):
        shutil.copytree(ROOT / "book" / name, root / "book" / name, dirs_exist_ok=True)
    (root / "book/appendix").mkdir(exist_ok=True)
    for name in ("_config.yml", "pyproject.toml", "book/conftest.py"):
        shutil.copy(ROOT / name, root / name)
    shutil.copy(ROOT / "book/appendix/bibliography.md", root / "book/appendix")
    (root / "_toc.yml").write_text(TOC)
    (root / "book/index.md").write_text("# Front\n")
    (root / "book/chapter.md").write_text(chapter, encoding="utf-8")
    return root


@pytest.fixture(scope="session", autouse=True)
def _no_addresses():
    """The workflow's addresses belong to the real book."""
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("BOOK_REPOSITORY", raising=False)
        yield


@pytest.fixture
def small_book(tmp_path):
    def write(*cells, prose=""):
        code = "".join(f"\n```{{code-cell}}\n{cell}\n```\n" for cell in cells)
        return lay_out(tmp_path, f"{FRONT_MATTER}# Chapter\n\n{prose}\n{code}")

    return write


@pytest.fixture(scope="session")
def sample_site(tmp_path_factory):
    root = lay_out(tmp_path_factory.mktemp("sample"), SAMPLE)
    (root / "book/index.md").write_text(FRONT_PAGE)
    site = build_site(root).parent
    (site / "slides").mkdir()
    (site / "slides/index.html").write_text("The slides")
    return site


@pytest.fixture(scope="module")
def browser():
    if not find_chromium() and not os.environ.get("CI"):
        pytest.skip("Chromium is not installed")
    with chromium() as browser:
        yield browser

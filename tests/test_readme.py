import re
from pathlib import Path

from tailquant.replication import claims, entries, reading

TEXT = " ".join((Path(__file__).parents[1] / "README.md").read_text(encoding="utf-8").split())


def test_the_count_of_claims_is_the_ledgers():
    count = claims()["verdict"].value_counts()
    assert (
        f"Of the six studies' {count.sum()} headline claims, {count['reproduced']} are reproduced, "
        f"{count['partly']} partly, {count['reversed']} reversed and {count['untestable']} "
        "untestable."
    ) in TEXT


def test_the_count_of_numbers_is_the_ledgers():
    for name in ("as written", "as run"):
        cells = reading(entries(), name)
        count = cells["verdict"][cells["group"] == "numbers"].value_counts()
        assert f"{count.sum():,} distinct printed numbers" in TEXT
        assert (
            f"{count['matched']:,} match, {count['close']} are close and {count['differs']} differ "
            f"{name}"
        ) in TEXT


def test_the_documents_name_the_pythons_that_ci_runs():
    root = Path(__file__).parents[1]
    oldest, newest, intel = re.findall(r"^\w+=(\S+)", (root / ".ci/versions").read_text(), re.M)
    for name in ("README.md", "book/setup.md", "book/_course/README.md"):
        text = " ".join((root / name).read_text(encoding="utf-8").split())
        assert f"Python {oldest} to {newest}" in text, name
        assert re.search(rf"Intel Mac .{{0,20}}{intel}", text), name
    assert f"with Python {oldest} and {newest}" in TEXT
    assert f'requires-python = ">={oldest}"' in (root / "pyproject.toml").read_text()
    assert [newest, oldest] == re.findall(
        r"^ +(3\.\d+)$", (root / ".github/workflows/book.yml").read_text(), re.M
    )

"""The scorecard's text, on every study."""

import pytest

from tailquant._study_names import STUDIES
from tailquant.replication import claims, entries, scorecard
from tailquant.replication.published import read_commentary


@pytest.mark.parametrize("study", STUDIES)
def test_nothing_is_left_out(study):
    cells = entries(study)
    page = scorecard.every_row(study)
    for mark, verdict in (("✓", "matched"), ("≈", "close"), ("✗", "differs")):
        assert page.count(f"\u00a0{mark}</td>") == (cells["verdict"] == verdict).sum()
    for verdict in ("differs", "untestable"):
        text = scorecard.causes(study, verdict)
        assert all(note in text for note in cells["note"][cells["verdict"] == verdict])
    errata = scorecard.errata(study)
    assert all(erratum.evidence.strip() in errata for erratum in read_commentary(study).errata)


def test_an_erratum_shows_its_numbers_and_marks_its_inference():
    text = scorecard.errata("alvik")
    assert "| ARCH-LM, from 1996 | 215.74 |" in text
    assert "*Our inference.* His historical simulation" in text


def test_an_erratum_rounds_its_p_values_and_turns_a_wide_table():
    text = scorecard.errata("havel")
    assert "|  | GARCH-normal | GARCH-t | Lasso |\n| :-- | --: | --: | --: |" in text
    assert r"| POF p-value | \<0.001 | 0.002 | \<0.001 |" in text


def test_on_paper_the_folded_tables_become_counts():
    folded = scorecard.Folded(["alvik"])
    assert "<details>" in folded._repr_html_()
    assert "Table A.4" in repr(folded)
    assert "<" not in repr(folded)


def test_each_replicated_study_has_a_few_claims_and_each_difference_a_cause():
    cells = entries()
    counts = claims()["study"].value_counts()
    assert set(counts.index) == set(cells["study"])
    assert counts.between(4, 7).all()
    assert set(cells["cause"][cells["verdict"] == "differs"]) == {"shown", "guess", "unknown"}

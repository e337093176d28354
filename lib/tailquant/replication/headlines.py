"""Each study's headline claims, held against the recorded results that their verdicts rest on."""

import operator

import pandas as pd

from tailquant._study_names import choose
from tailquant.replication.published import Claim, read_commentary
from tailquant.replication.results import KEY, read_results

COLUMNS = ["study", "claim", "where", "verdict", "finding"]
_SIDES = {"above": operator.gt, "below": operator.lt}


def finding(claim: Claim, results: pd.DataFrame) -> str:
    """Write what we found, with its numbers. Raise ``ValueError`` if they no longer support it."""
    ours = dict(zip(map(tuple, results[KEY].to_numpy()), results["ours"], strict=True))
    values = {}
    for name, cell in claim.results.items():
        if (key := (cell.table, cell.row, cell.column, cell.variant)) not in ours:
            raise ValueError(f"{name} is to be {key}, which is not computed")
        values[name] = ours[key]
    bounds = [
        (name, side, bound)
        for name, cell in claim.results.items()
        for side in _SIDES
        if (bound := getattr(cell, side)) is not None
    ]
    if not bounds and claim.verdict != "untestable":
        raise ValueError("none of its results has a bound, so nothing could overturn the verdict")
    try:
        for name, side, bound in bounds:
            limit = values[bound] if isinstance(bound, str) else bound
            if not _SIDES[side](values[name], limit):
                raise ValueError(f"{name} must be {side} {limit:g}, but is {values[name]:g}")
        return " ".join(claim.finding.format(**values).split())
    except (KeyError, IndexError) as error:
        raise ValueError(f"it has no result named {error}") from None


def faults(stated: list[Claim], results: pd.DataFrame) -> list[str]:
    """List the claims whose verdicts these results do not support."""
    found = []
    for claim in stated:
        try:
            finding(claim, results)
        except ValueError as error:
            found.append(f"claim {claim.text[:60]!r}: {error}")
    return found


def claims(study: str | None = None) -> pd.DataFrame:
    """Return the studies' headline claims, with our verdict on each and what we found.

    A verdict is ``reproduced``, ``partly``, ``reversed`` or ``untestable``. It is our judgement,
    tied to bounds on recorded results: ``tailquant replicate --check`` fails if one breaks.

    Parameters
    ----------
    study : str, optional
        A study's name, as for :func:`tailquant.ledger`. By default, all the studies.

    Returns
    -------
    DataFrame
        One row for each claim, with the columns ``study``, ``claim``, ``where`` (its place in the
        study), ``verdict`` and ``finding``.

    Examples
    --------
    >>> from tailquant.replication import claims
    >>> list(claims("alvik").columns)
    ['study', 'claim', 'where', 'verdict', 'finding']
    """
    rows = []
    for name in choose([] if study is None else [study]):
        stated, results = read_commentary(name).claims, read_results(name)
        if broken := faults(stated, results):
            raise ValueError(f"{name}, {broken[0]}. Judge it again, in {name}.toml.")
        for claim in stated:
            text = " ".join(claim.text.split())
            rows.append((name, text, claim.where, claim.verdict, finding(claim, results)))
    return pd.DataFrame(rows, columns=COLUMNS)

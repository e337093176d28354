"""A comparison's tables and figure."""

import re
import shutil
import subprocess
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from statsmodels.stats.stattools import jarque_bera

import tailquant as tq

SP500 = tq.data.returns("SP500")["2003":"2009"]
ODD = r"[a] 5% & $x_1^2$ #{~}\ <b>"


@pytest.fixture(scope="module")
def result():
    models = {"HS": "hs", ODD: "riskmetrics", "*τΔ√-QR": "ewma-qr"}
    assets = {"S&P_500": SP500, "Half": SP500 / 200}
    return tq.compare(assets, models, [0.01, 0.025], [250, 500, "expanding"], 250)


def test_latex_is_rounded_and_escaped_with_the_best_in_bold(result):
    text = result.to_latex(columns=["rate", "dq", "relative_loss", "dm_p"], caption="50% off")
    rows = result.table.loc["S&P_500", 0.01].xs(250, level="window")
    rate, ratio = 100 * rows.loc["HS", "rate"], rows["relative_loss"].min()
    panel = text.split(r"\midrule")[1].splitlines()
    assert r"\emph{S\&P\_500, 1\% VaR, window 250}" in panel[1]
    assert panel[2] == rf"HS & {rate:.2f} & $<$0.001 & 1.000 & -- \\"
    assert panel[3].startswith(r"{[}a{]} 5\% \& \$x\_1\textasciicircum{}2\$ \#\{\textasciitilde")
    assert "".join(panel).count("textbf") == "".join(panel).count(rf"\textbf{{{ratio:.3f}}}") == 1
    assert text.count(r"\emph") == text.count(r"\textbf") == 12
    assert text.count(r"\caption{50\% off") == text.count(r"\bottomrule") == 2


def test_a_table_says_which_days_and_assets_it_covers():
    found = tq.compare(SP500, ["hs", "normal"], 0.05, 250, 250, "2006", horizon=5).without("2008")
    assert "from 2006-01-03 to 2009-12-31, without 2008. Each forecast covers 5" in found.to_latex()
    assert "& Assets &" in found.to_latex("pooled")
    assert "from 2003-01-02 to 2009-12-31." in found.to_latex("describe")


def test_small_losses_keep_their_digits(result):
    loss = result.table.loc[("Half", 0.01, "HS", 250), "loss"]
    assert f"HS & {loss:.6f} " in result.to_latex(columns=["loss"])


@pytest.mark.parametrize(
    "options", [{"which": "all"}, {"columns": ["p"]}, {"columns": "dq"}, {"label": "a}b"}]
)
def test_a_bad_choice_of_table_is_refused(result, options):
    with pytest.raises(ValueError, match=f"{next(iter(options))} must be"):
        result.to_latex(**options)


def has_latex():
    found = shutil.which("pdflatex") and shutil.which("kpsewhich")
    return found and subprocess.run([found, "booktabs.sty"], capture_output=True).stdout


@pytest.mark.skipif(not has_latex(), reason="It needs LaTeX with booktabs.")
def test_every_table_compiles_and_fits_the_page(result, tmp_path):
    plain = tq.compare(SP500, ["hs", "riskmetrics"], 0.01)
    parts = [each.to_latex(k) for each in (result, plain) for k in ("table", "pooled", "describe")]
    head = r"\documentclass[a4paper]{article}\usepackage{booktabs}\textwidth15cm\begin{document}"
    (tmp_path / "t.tex").write_text("\n".join([head, *parts, r"\end{document}"]), encoding="utf-8")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "t.tex"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert run.returncode == 0, run.stdout
    assert "Overfull" not in run.stdout
    assert "too large" not in run.stdout


def test_the_descriptive_statistics_are_those_of_statsmodels():
    calm = SP500["2004":"2005"]
    row = tq.describe({"all": SP500, "calm": calm}).loc["calm"]
    _, p_value, skewness, kurtosis = jarque_bera(calm)
    expected = [len(calm), np.std(calm, ddof=1), min(calm), skewness, kurtosis - 3, p_value]
    columns = ["days", "std", "min", "skewness", "excess_kurtosis", "jarque_bera"]
    assert row[columns].tolist() == pytest.approx(expected)
    assert row["first"] == pd.Timestamp("2004-01-02")


def test_the_curve_sorts_the_results_and_marks_their_choices():
    index = pd.MultiIndex.from_product(
        [["$x$"], [500, "expanding"], ["a$", "b$", "c"]], names=["asset", "window", "model"]
    )
    values = pd.Series([3, 1, 5, 2, np.nan, 4], index, name="loss")
    top = tq.plots.specification_curve(values, p_values=values / 80)
    bottom = top.figure.axes[1]
    assert [line.get_ydata().tolist() for line in top.lines] == [[1, 2, 3, 4], [5]]
    words = [text.get_text() for text in bottom.get_yticklabels()]
    names = dict(zip(bottom.get_yticks(), words, strict=True))
    marks = {names[line.get_ydata()[0]]: line.get_xdata().tolist() for line in bottom.lines}
    assert marks == {"500": [1, 3, 5], "expanding": [2, 4], "a$": [2, 3], "b$": [1], "c": [4, 5]}
    assert "1 more" in bottom.get_xlabel()
    top.figure.canvas.draw()
    plt.close(top.figure)


def test_the_curve_refuses_what_it_cannot_draw(result):
    with pytest.raises(TypeError, match="Select one column"):
        tq.plots.specification_curve(result.table)
    with pytest.raises(ValueError, match="finite"):
        tq.plots.specification_curve(result.table["loss"] * np.nan)
    with pytest.raises(ValueError, match="index of values"):
        tq.plots.specification_curve(result.table["loss"], p_values=result.pooled["dm_p"])


def test_the_guides_examples_run(tmp_path, monkeypatch):
    page = Path(__file__).parents[2] / "book/appendix/comparisons.md"
    *blocks, cluster = re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL)
    monkeypatch.chdir(tmp_path)
    exec("\n".join(blocks), found := {})
    plt.close("all")
    assert "dask" in cluster  # which is no dependency
    assert found["own"].table["loss"].count() == 4
    assert len(found["rows"]) == 12
    assert r"\label{tab:results}" in (tmp_path / "results.tex").read_text("utf-8")

"""The files that the commands write, and what they print when another program is reading."""

import io
import json
import os
import shlex
import sys

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import tailquant as tq
from tailquant import cli
from tailquant.readers.forecasts import read_forecasts
from tailquant.reports import figures

RETURNS = tq.data.returns("SP500")["2006":"2008"]
PRICES = 100 * np.exp(RETURNS.cumsum() / 100)
QUICK = ["--model", "hs", "--model", "garch-t", "--model", "har-qr", "--refit", "250"]
HOSTILE = "=1+1<script>alert(1)</script><img src=x>$\\frac$ \x1b[2J"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    PRICES.rename("Close").to_csv("prices.csv")


def run(capsys, *words):
    assert cli.main([*words, "--json"]) == 0
    out, err = capsys.readouterr()
    assert err == ""
    return json.loads(out, parse_constant=pytest.fail)


@pytest.mark.parametrize(
    ("level", "flags"),
    [("0.01", []), ("0.95", ["--changes"]), ("0.5", []), ("0.05", ["--horizon", "5"])],
)
def test_backtest_reads_what_compare_saved(capsys, level, flags):
    made = run(capsys, "compare", "prices.csv", "--level", level, "--save", "f.csv", *QUICK, *flags)
    read = run(capsys, "backtest", "f.csv", "--level", level, "--simulations", "0")
    assert (read["days"], read["horizon"]) == (made["days"], made["horizon"])
    again = {model["name"].removesuffix(" VaR"): model for model in read["models"]}
    assert len(again) == 3
    for model in made["models"]:
        twin = again[model["name"]]
        assert (twin["violations"], twin["loss"]) == (model["violations"], model["loss"])
        assert (twin["es"] or {}).get("fz_loss") == model["fz_loss"]
    assert cli.main(["backtest", "f.csv", "--level", "0.99"]) == 2
    assert f"Give --level {level}" in capsys.readouterr().err


def test_every_models_heading_reads_back():
    headings = [f"{name} {measure}" for name in tq.model_names() for measure in ("VaR", "ES")]
    table = RETURNS[:5].to_frame("return").assign(level=0.01, horizon=1)
    table.assign(**dict.fromkeys(headings, -2.0)).to_csv("f.csv")
    file = read_forecasts("f.csv")
    assert [name for var, es in file.shortfalls.items() for name in (var, es.name)] == headings
    assert file.saved


def test_later_prices_change_no_saved_forecast(capsys):
    flags = [*QUICK, "--window", "300"]
    run(capsys, "compare", "prices.csv", *flags, "--save", "all.csv")
    run(capsys, "compare", "prices.csv", *flags, "--save", "early.csv", "--end", "2008-06")
    early = pd.read_csv("early.csv")
    pd.testing.assert_frame_equal(pd.read_csv("all.csv")[: len(early)], early)


def link(make, target, name):
    try:
        make(target, name)
    except (OSError, NotImplementedError):
        pytest.skip("this user or this disk cannot make such a link")


OUTPUTS = [("--save", "out.csv"), ("--report", "out.html"), ("--plot", "out.svg")]


@pytest.mark.parametrize(("flag", "name"), OUTPUTS)
@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_an_output_keeps_the_old_files_permissions(capsys, tmp_path, flag, name, mode):
    (old := tmp_path / name).write_text("old")
    old.chmod(mode)
    if old.stat().st_mode & 0o777 != mode:
        pytest.skip("this system has no such permissions")
    run(capsys, "compare", "prices.csv", "--model", "hs", flag, name)
    assert old.stat().st_mode & 0o777 == mode
    assert old.stat().st_size > 1000


@pytest.mark.parametrize(("flag", "name"), OUTPUTS)
@pytest.mark.parametrize("exists", [True, False])
def test_an_output_is_written_through_a_link(capsys, tmp_path, flag, name, exists):
    (target := tmp_path / "kept" / name).parent.mkdir()
    if exists:
        target.write_text("old")
    link(os.symlink, target, name)
    run(capsys, "compare", "prices.csv", "--model", "hs", flag, name)
    assert os.path.islink(name)
    assert target.stat().st_size > 1000


@pytest.mark.parametrize("name", ["prices.csv", "./new/../prices.csv", "link.csv", "hard.csv"])
def test_the_input_is_never_overwritten(capsys, tmp_path, name):
    if make := {"link.csv": os.symlink, "hard.csv": os.link}.get(name):
        link(make, "prices.csv", name)
    before = (tmp_path / "prices.csv").read_bytes()
    assert cli.main(["compare", "prices.csv", "--save", name, "--json"]) == 2
    out, err = capsys.readouterr()
    assert (out, "would overwrite the input" in err) == ("", True)
    assert (tmp_path / "prices.csv").read_bytes() == before


def test_a_report_does_not_replace_an_input_that_is_named_like_one(capsys):
    RETURNS.to_frame("return").assign(VaR=3).to_csv("var.html")
    assert cli.main(["backtest", "var.html", "--level", "0.01", "--report", "var.html"]) == 2
    assert "would overwrite" in capsys.readouterr().err


@pytest.mark.parametrize("target", [(figures, "draw"), (os, "fsync")])
def test_an_interruption_leaves_the_old_files(monkeypatch, tmp_path, target):
    def interrupt(*_):
        raise KeyboardInterrupt

    (tmp_path / "f.csv").write_text("old")
    monkeypatch.setattr(*target, interrupt)
    flags = ["--model", "hs", "--save", "f.csv", "--report", "r.html"]
    assert cli.main(["compare", "prices.csv", *flags]) == 130
    assert sorted(os.listdir()) == ["f.csv", "prices.csv"]
    assert (tmp_path / "f.csv").read_text() == "old"


def test_a_narrow_code_page_and_a_closed_pipe_stop_nothing(monkeypatch):
    PRICES.rename("Zamknięcie").to_csv("prices.csv")
    command = ["compare", "prices.csv", "--model", "hs", "--save", "f.csv"]
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "cp1252"))
    assert cli.main(command) == 0
    assert rb"Zamkni\u0119cie" in sys.stdout.buffer.getvalue()
    reading, writing = os.pipe()
    os.close(reading)
    with open(writing, "w") as pipe:
        monkeypatch.setattr(sys, "stdout", pipe)
        assert cli.main(command) == 0


def test_a_users_text_stays_text_and_the_page_fits_a_phone_and_paper(capsys, tmp_path):
    browser = pytest.importorskip("book._tools.browser", exc_type=ImportError)
    if browser.find_chromium() is None and not os.environ.get("CI"):
        pytest.skip("needs Chromium")
    PRICES.to_frame(HOSTILE).assign(B=PRICES.to_numpy()[::-1]).to_csv("<b>.csv")
    flags = ["--weights", f"{HOSTILE}=0.5,B=0.5", "--position", "1e9", "--model", "hs"]
    assert cli.main(["compare", "<b>.csv", *flags, "--save", "f.csv", "--report", "c.html"]) == 0
    assert "script" not in (tmp_path / "f.csv").read_text()
    RETURNS.to_frame("return").assign(**{f"{HOSTILE} VaR": 3, "VaR": 4}).to_csv("var.csv")
    flags = ["--level", "0.01", "--simulations", "0", "--report", "b.html"]
    assert cli.main(["backtest", "var.csv", *flags]) == 0
    assert "\x1b" not in capsys.readouterr().out

    with browser.chromium() as chromium, chromium.new_page(offline=True) as tab:
        events = []
        tab.on("console", lambda message: events.append(message.text))
        tab.on("request", lambda request: events.append(request.url))
        for page in (tmp_path / "c.html", tmp_path / "b.html"):
            events.clear()
            tab.goto(page.as_uri())
            assert [e for e in events if not e.startswith("data:")] == [page.as_uri()]
            assert "<script>alert(1)</script>" in tab.inner_text("body")
            assert tab.locator("script, b, img:not([src^='data:'])").count() == 0
            assert tab.evaluate("document.images[0].naturalWidth") > 1000
            for media, width in (("screen", 375), ("print", 670)):  # A4 less its margins
                tab.emulate_media(media=media)
                tab.set_viewport_size({"width": width, "height": 800})
                assert tab.evaluate("document.documentElement.scrollWidth") <= width


def test_a_failed_write_names_what_was_and_was_not_written(capsys, monkeypatch):
    def fill_the_disk(_):
        if os.path.exists("f.csv"):
            raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", fill_the_disk)
    flags = ["--model", "hs", "--save", "f.csv", "--report", "r.html", "--json"]
    assert cli.main(["compare", "prices.csv", *flags]) == 2
    out, err = capsys.readouterr()
    assert "could not write r.html: No space left" in err
    assert (out, err.splitlines()[-1]) == ("", "Wrote f.csv.")
    assert sorted(os.listdir()) == ["f.csv", "prices.csv"]


def test_weights_that_add_up_to_100_get_advice_that_works(capsys):
    PRICES.to_frame("A").assign(B=PRICES.to_numpy()[::-1]).to_csv("two.csv")
    command = ["compare", "two.csv", "--model", "hs"]
    assert cli.main([*command, "--weights", "A=60,B=40"]) == 2
    advice = shlex.split(capsys.readouterr().err.partition("give ")[2])
    assert [p["weight"] for p in run(capsys, *command, *advice)["contributions"]] == [0.6, 0.4]


def test_the_verdict_owns_up_to_a_rejected_shortfall_and_to_a_gain(capsys):
    flags = ["--model", "normal", "--position", "1000"]
    found = run(capsys, "compare", "prices.csv", *flags)
    assert found["models"][0]["p_values"]["z2"] <= 0.05
    assert "its ES is rejected" in found["verdict"][1]
    (RETURNS + 30).rename("Return").to_csv("rising.csv")
    found = run(capsys, "compare", "rising.csv", *flags, "--kind", "returns", "--units", "percent")
    assert f"(a gain of {-found['models'][0]['next_var_loss']:.1f})" in found["verdict"][0]


@pytest.mark.parametrize(("level", "sign"), [(0.01, -1), (0.99, 1)])
def test_the_figure_does_not_cut_off_the_shortfall(level, sign):
    ax, var = Figure().subplots(), pd.Series(2.0 * sign, RETURNS.index, name="VaR")
    figures._forecasts(ax, RETURNS, var, 15 * var, level)
    assert ax.get_ylim()[0] < 30 * sign < ax.get_ylim()[1]

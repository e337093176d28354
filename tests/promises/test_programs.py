"""The first promise: a program written for a release keeps working.

Each folder here is named for a released commit, and lists what that commit offered. Those files
never change. If a test fails, mend the library: ``tailquant/_released.py`` keeps the old names.
"""

import importlib
import inspect
import json
import subprocess
import sys
import tomllib
from functools import reduce
from pathlib import Path

import numpy as np
import pytest

import tailquant as tq
from tailquant import cli

HERE = Path(__file__).parent


def lines(name, release="*"):
    """The distinct lines of a release's file, or of every release's."""
    files = sorted(HERE.glob(f"{release}/{name}"))
    assert files, name
    found = [line for file in files for line in file.read_text(encoding="utf-8").splitlines()]
    return list(dict.fromkeys(found))


def own_model(release):
    program = {}
    exec((HERE / release / "model.txt").read_text(encoding="utf-8"), program)
    return program["ScaledHS"]


@pytest.fixture(scope="module")
def returns():
    return tq.data.returns("SP500")["2003":"2008"]


@pytest.mark.parametrize("release", ["2821991", "18703c4"])
def test_the_chapters_imports_work_in_a_new_process(release):
    program = "\n".join(lines("imports.txt", release))
    subprocess.run([sys.executable, "-W", "error", "-c", program], check=True)


def test_the_version_is_newer_than_every_release():
    def number(version):
        return [int(part) for part in version.split(".")]

    released = dict(map(str.split, lines("versions.txt", ".")))
    assert set(released) == {path.parent.name for path in HERE.glob("*/names.txt")}
    project = tomllib.loads((HERE.parents[1] / "pyproject.toml").read_text(encoding="utf-8"))
    assert number(project["project"]["version"]) > max(map(number, released.values()))


@pytest.mark.parametrize("module", lines("modules.txt"))
def test_every_module_imports(module):
    assert importlib.import_module(module).__name__ == module


def assert_accepts(now, then):
    """Every call that fitted the old parameters fits the new ones, and means the same."""
    for place, (name, old) in enumerate(then.items()):
        if old.kind in (old.VAR_POSITIONAL, old.VAR_KEYWORD):
            assert old.kind in [new.kind for new in now.values()]
            continue
        assert name in now, f"{name} is gone"
        if old.kind is old.POSITIONAL_OR_KEYWORD:
            assert (list(now).index(name), now[name].kind) == (place, old.kind), f"{name} moved"
        if old.default is not old.empty:
            assert now[name].default is not old.empty, f"{name} lost its default"
            assert old.default is ... or now[name].default == old.default, f"{name} has a new one"
    for name, new in now.items():
        if name not in then and new.kind not in (new.VAR_POSITIONAL, new.VAR_KEYWORD):
            assert new.default is not new.empty, f"{name} is new, and has no default"


def parameters(text):
    return inspect.signature(eval(f"lambda {text}: None")).parameters


@pytest.mark.parametrize(
    "now", ["a", "b, a=1", "a, b", "a, b=2", "a, *, b=1", "a, c=1, b=1", "a, b=1, *, c"]
)
def test_a_changed_signature_is_noticed(now):
    with pytest.raises(AssertionError):
        assert_accepts(parameters(now), parameters("a, b=1"))


@pytest.mark.parametrize("line", lines("names.txt"), ids=lambda line: line.partition("(")[0])
def test_every_name_takes_its_old_arguments(line):
    path, is_called, arguments = line.partition("(")
    module, names = path.split(":")
    *owners, last = names.split(".")
    owner = reduce(getattr, owners, importlib.import_module(module))
    if last in getattr(owner, "__dataclass_fields__", ()) and not is_called:
        return
    found = getattr(owner, last)
    if is_called:
        assert_accepts(inspect.signature(found).parameters, parameters(arguments[:-1]))


@pytest.mark.parametrize("command", lines("commands.txt"))
def test_every_command_takes_its_old_flags(command):
    assert callable(cli._parser().parse_args(command.split()).run)


def test_every_flag_keeps_its_default():
    for command, then in json.loads((HERE / "18703c4/defaults.json").read_bytes()).items():
        now = vars(cli._parser().parse_args(command.split()))
        assert {name: now[name] for name in then} == then


@pytest.mark.parametrize("line", lines("models.txt"), ids=lambda line: line.split()[0])
def test_every_model_keeps_its_name_and_its_settings(line):
    name, _, then = line.partition(" ")
    assert repr(tq.model(name, 0.05)).startswith(then.removesuffix(")"))


@pytest.mark.parametrize("study", sorted({line.split("|")[0] for line in lines("tables.txt")}))
def test_every_recorded_table_is_still_found(study):
    from tailquant.replication import recorded

    for name, table, variant in (line.split("|") for line in lines("tables.txt")):
        assert name != study or recorded(study, table, variant or None).size


@pytest.mark.parametrize(
    ("release", "quantile"),
    [("2821991", lambda z: np.sort(z)[49]), ("18703c4", lambda z: np.quantile(z, 0.05))],
)
def test_the_guides_own_model_gives_the_same_forecasts(returns, release, quantile):
    model = own_model(release)(0.05)
    forecast = tq.rolling_forecast(model, returns, 1020, refit=999)
    volatility = np.sqrt((returns**2).rolling(20).mean()).shift()
    multiple = quantile((returns / volatility)[20:1020])
    np.testing.assert_allclose(forecast, multiple * volatility[1020:])
    with pytest.raises(ValueError, match="at least 120 days"):
        model.fit(returns[:119])


def test_every_underscore_hook_is_still_called(returns):
    from tailquant.models.base import Estimate, Fit, Model

    class Labelled(Fit):
        pass

    class Hooks:  # as a mixin, and with settings that are named like the hooks
        def _names(self, sample):
            return list(sample.names)

        @property
        def _burn_in(self):
            return self.burn_in

    class OnExog(Hooks, Model):
        def __init__(self, level):
            super().__init__(level)
            self.burn_in, self._takes_exog = 3, True

        def _check_sample(self, sample):
            super()._check_sample(sample)
            if len(sample) % 2:
                raise ValueError("odd")

        def _estimate(self, sample, previous):
            return self._at(np.array([-self._days_per_violation * self._tail]), sample)

        def _at(self, params, sample):
            return Estimate(params, {"shift": 1.0})

        def _quantiles(self, estimate, sample, first):
            return estimate.params[0] * sample.x[first - 1 :, 0] - estimate.state["shift"]

        def _shortfalls(self, estimate, sample, first):
            return 2 * self._quantiles(estimate, sample, first)

        def _result(self, estimate, sample):
            return Labelled(self, estimate, sample)

    r = returns[:100]
    size = r.abs().rename("size")
    fit = OnExog(0.05).fit(r, size)
    assert isinstance(fit, Labelled)
    np.testing.assert_allclose(fit.shortfall, -2 * (size.shift()[3:] + 1))
    assert OnExog(0.05).fix({"size": -2}, r, size).next_quantile == -2 * size.iloc[-1] - 1
    with pytest.raises(ValueError, match="odd"):
        OnExog(0.05).fit(r[:99], size)
    with pytest.raises(ValueError, match="too short"):
        OnExog(0.05).fit(r[:10], size)


def test_a_subclass_of_a_model_can_extend_its_underscore_hooks(returns):
    class Padded(tq.models.GARCH):
        @property
        def _min_days(self):
            return super()._min_days + 1

        def _quantiles(self, estimate, sample, first):
            return 1.5 * super()._quantiles(estimate, sample, first)

    plain, padded = (kind(0.01).fit(returns) for kind in (tq.models.GARCH, Padded))
    np.testing.assert_allclose(padded.fitted, 1.5 * plain.fitted)
    with pytest.raises(ValueError, match="at least 101 days"):
        Padded(0.01).fit(returns[:100])


@pytest.mark.parametrize(
    ("study", "table", "variant", "row"),
    [
        ("alvik", "Table 1", "from 1996", "ARCH-LM"),
        ("alvik", "Table 1", "stated sample", "ARCH-LM"),
        ("alvik", "Table 6", "order statistic", "HS, POF"),
        ("havel", "Table A.4", "our coefficients", "ADM"),
        ("moen", "Univariate losses", "as written", "2008, All, 1%"),
        ("moen", "Univariate violation rates", "as written", "2008, All, 1%"),
    ],
)
def test_a_released_variant_of_a_table_is_still_found(study, table, variant, row):
    from tailquant.studies import recorded, side_by_side

    assert recorded(study, table, variant).loc[row].notna().all()
    assert row in side_by_side(study, table, variant).index

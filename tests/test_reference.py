"""The reference: every public name says what it takes, what it gives and where it comes from.

The examples themselves run as doctests, under ``lib/conftest.py``.
"""

import ast
import dataclasses
import doctest
import inspect
import re
import textwrap
from functools import cached_property
from importlib import import_module
from pathlib import Path
from pkgutil import resolve_name

import pytest

import tailquant as tq
from book._ext import references

APPENDIX, PACKAGE = Path(__file__).parents[1] / "book/appendix", Path(tq.__file__).parent
PAGES = "".join(page.read_text(encoding="utf-8") for page in sorted(APPENDIX.glob("api*.md")))
MODULES = {name: import_module(name) for name in re.findall(r"public-api:: (\S+)", PAGES)}
EXPORTED = {
    f"{path}.{name}": getattr(module, name)
    for path, module in MODULES.items()
    for name in module.__all__
}
RESULTS = [resolve_name(path) for path in re.findall(r"autoclass:: ([\w.]+)", PAGES)]
NOT_CONSTRUCTED = {*RESULTS, tq.core.Fit}
NEED_NO_SOURCE = {"Model", "Outcome", "binomial", "count_crossings", "violations"}


def public():
    """Each function, class, method and property. A model's hooks are documented once, on Model."""
    for thing in dict.fromkeys([*filter(callable, EXPORTED.values()), *RESULTS]):
        yield f"{thing.__module__}.{thing.__name__}", thing
        for name, member in vars(thing).items() if inspect.isclass(thing) else ():
            member = getattr(member, "__func__", member)
            is_code = inspect.isfunction(member) or isinstance(member, property | cached_property)
            inherits = not member.__doc__ and any(hasattr(b, name) for b in thing.__bases__)
            if is_code and not name.startswith("_") and not inherits:
                yield f"{thing.__module__}.{thing.__name__}.{name}", member


PUBLIC = dict(public())


def sections(thing):
    parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.cleandoc(thing.__doc__ or ""), flags=re.M)
    return dict(zip(parts[1::2], parts[2::2], strict=True))


def described(thing, section):
    """The names in a section that have a type and a description, with their types."""
    entries = re.findall(r"^(\S.*?) : (.+)\n {4}\S", sections(thing).get(section, ""), re.M)
    return {name.lstrip("*"): kind for names, kind in entries for name in names.split(", ")}


def is_record(thing):
    return dataclasses.is_dataclass(thing) or hasattr(thing, "_fields")


def parameter_faults(thing):
    if not callable(thing) or thing in NOT_CONSTRUCTED or is_record(thing):
        return
    if inspect.isclass(thing) and issubclass(thing, Warning):
        return
    if "__init__" not in vars(thing) and re.search(r"takes\s+the\s+arguments\s+of", thing.__doc__):
        return
    wanted = {
        k: v for k, v in inspect.signature(thing).parameters.items() if k not in ("self", "cls")
    }
    given = described(thing, "Parameters")
    if list(given) != list(wanted):
        yield f"Parameters must give {list(wanted)}, each with a type and text, not {list(given)}"
        return
    for name, kind in given.items():
        default, stated = wanted[name].default, kind.partition(", default ")[2]
        if stated and ast.literal_eval(stated) != default:
            yield f"the default of {name} is {default!r}, not {stated}"
        elif not stated and isinstance(default, int | float | str):
            yield f"the type of {name} must end with ', default {default!r}'"


def return_faults(thing):
    if inspect.isfunction(thing):
        gives = inspect.signature(thing).return_annotation not in (None, "None")
        if gives != bool(re.match(r"\S.*\n {4}\S", sections(thing).get("Returns", ""))):
            yield "Returns must give a type and text if, and only if, something is returned"


def attribute_faults(thing):
    if isinstance(thing, property | cached_property) and ": " in thing.__doc__.splitlines()[0]:
        yield "the page would show what comes before the colon as the property's type"
    if not inspect.isclass(thing):
        return
    if is_record(thing):
        names = list(inspect.signature(thing).parameters)
    elif "__init__" in vars(thing):
        tree = ast.parse(textwrap.dedent(inspect.getsource(thing.__init__)))
        stored = [n for n in ast.walk(tree) if isinstance(getattr(n, "ctx", None), ast.Store)]
        names = [node.attr for node in stored if isinstance(node, ast.Attribute)]
    else:
        return
    known = described(thing, "Attributes") | described(thing, "Parameters")
    if missing := [name for name in names if name not in known and not name.startswith("_")]:
        yield f"Attributes must describe {missing}"


def is_model(thing):
    return inspect.isclass(thing) and issubclass(thing, tq.core.Model)


def reference_faults(thing):
    text = sections(thing).get("References", "").strip()
    is_test = thing in EXPORTED.values() and thing.__module__.startswith("tailquant.evaluation")
    if (is_model(thing) or is_test) and not (text or thing.__name__ in NEED_NO_SOURCE):
        yield "a model or test must cite its source under References"
    for work in (" ".join(paragraph.split()) for paragraph in text.split("\n\n") if paragraph):
        if work not in references.works():
            near = [known for known in references.works() if known[:5] == work[:5]]
            yield f"{work!r} is not spelt as any work in book/references/. Is it one of {near}?"


def library_names(code):
    """The dotted names within tailquant that some code imports, or reaches from an import."""
    nodes, aliases = list(ast.walk(ast.parse(code))), {}
    for node in nodes:
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            aliases |= {alias.asname or alias.name: prefix + alias.name for alias in node.names}
    names = set(aliases.values())
    for node in nodes:
        if isinstance(node, ast.Attribute):
            parent, _, name = ast.unparse(node).rpartition(".")
            root, dot, rest = parent.partition(".")
            if (owner := aliases.get(root, "") + dot + rest) in MODULES or name.startswith("_"):
                names.add(f"{owner if owner in MODULES else 'tailquant'}.{name}")
    return {name for name in names if name.partition(".")[0] == "tailquant"}


def example_faults(thing):
    code = "".join(e.source for e in doctest.DocTestParser().get_examples(thing.__doc__ or ""))
    top_level = inspect.isfunction(thing) and thing.__name__ in tq.__all__
    if (top_level or is_model(thing)) and not (code and "Examples" in sections(thing)):
        yield "it needs an example, under Examples"
    if hidden := library_names(code) - {*EXPORTED, *MODULES}:
        yield f"its example uses {sorted(hidden)}, which the reference does not list"


def faults(thing):
    if not (thing.__doc__ or "").strip():
        return ["it has no docstring"]
    checks = parameter_faults, return_faults, attribute_faults, reference_faults, example_faults
    return [fault for check in checks for fault in check(thing)]


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_is_documented_in_full(name):
    assert not faults(PUBLIC[name])


def test_every_kind_of_public_name_is_found():
    kinds = tq.backtest, tq.CAViaR, tq.core.Fit.params, tq.core.Sample.of.__func__
    assert all(thing in PUBLIC.values() for thing in kinds)
    assert "tailquant.regression.linear.RegressionFit.covariance" in PUBLIC
    assert "tailquant.studies.alvik.study.run" in PUBLIC


def backtest(hits, p=0.01) -> float:
    """Test the rate.

    Parameters
    ----------
    hits : array
        The violations.
    p : float, default 0.01
        Their probability.

    Returns
    -------
    float
        The statistic.

    References
    ----------
    Koenker and Bassett (1978). Regression quantiles. *Econometrica*.

    Examples
    --------
    >>> import tailquant as tq
    >>> returns = tq.data.returns("SP500")
    """


@pytest.mark.parametrize(
    ("right", "wrong", "fault"),
    [
        ("hits : array", "days : array", "Parameters must give"),
        ("hits : array", "hits", "Parameters must give"),
        ("The violations.", "", "Parameters must give"),
        ("default 0.01", "default 0.05", "is 0.01, not 0.05"),
        (", default 0.01", "", "must end with"),
        ("Returns", "Notes", "Returns must give"),
        ("(1978)", "(1987)", "not spelt as any work"),
        (">>>", "", "needs an example"),
        ("tq.data.returns", "tq.data.bundled.returns", "tailquant.data.bundled"),
        ('("SP500")', '("SP500")._values', "_values"),
        ("import tailquant as tq", "from tailquant.core import checks", "tailquant.core.checks"),
    ],
)
def test_a_faulty_docstring_is_noticed(monkeypatch, right, wrong, fault):
    assert not faults(backtest)
    monkeypatch.setattr(backtest, "__doc__", backtest.__doc__.replace(right, wrong))
    assert fault in " ".join(faults(backtest))


@pytest.mark.parametrize(
    ("thing", "right", "wrong", "fault"),
    [
        (tq.core.Sample, "dates : Index", "", "must describe ['dates']"),
        (tq.core.Fit, "model : Model", "", "must describe ['model']"),
        (tq.core.Fit.loss, "The mean", "The loss: mean", "before the colon"),
        (tq.models.GARCH, "References", "Notes", "must cite"),
    ],
)
def test_a_class_that_leaves_something_out_is_noticed(monkeypatch, thing, right, wrong, fault):
    monkeypatch.setattr(thing, "__doc__", thing.__doc__.replace(right, wrong))
    assert fault in " ".join(faults(thing))


def test_the_page_links_each_reference_to_the_bibliography():
    lines = inspect.getdoc(tq.backtest).splitlines()
    references._link(None, "function", "tailquant.backtest", tq.backtest, None, lines)
    cited = re.findall(r"^:cite:t:`(\w+)`", "\n".join(lines), re.M)
    assert cited[0] == "kupiec1995"
    assert len(cited) == sections(tq.backtest)["References"].strip().count("\n\n") + 1


def test_the_files_to_read_hold_the_methods_named_beside_them():
    rows = re.findall(r"^\| `([\w/]+\.py)` \|(.*)", PAGES, re.M)
    assert rows
    for file, text in rows:
        names = re.findall(r"`~(tailquant[\w.]+)`", text)
        assert {Path(inspect.getfile(resolve_name(name))) for name in names} == {PACKAGE / file}

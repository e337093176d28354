"""A directive that documents whatever a module's ``__all__`` lists, with links to the code."""

import importlib
import inspect
import re
import sys
from types import ModuleType
from typing import Any, ClassVar

from docutils import nodes
from docutils.parsers.rst import directives
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.util import logging
from sphinx.util.docutils import SphinxDirective

logger = logging.getLogger(__name__)

# The reference's first page, in the order of an experiment.
COMMON = (
    "read_prices",
    "read_ohlc",
    "garman_klass",
    "model",
    "model_names",
    "describe",
    "compare",
    "rolling_forecast",
    "rolling_fit",
    "backtest",
    "backtest_shortfall",
    "check_loss",
    "fz_loss",
    "diebold_mariano",
    "model_confidence_set",
    "track_level",
    "quantile_regression",
)


def _members(module: ModuleType) -> dict[str, Any]:
    members = {name: getattr(module, name) for name in module.__all__ if not name.startswith("_")}
    return {name: member for name, member in members.items() if not inspect.ismodule(member)}


def _summary(member: Any) -> str:
    """Return the first sentence of a docstring."""
    if not callable(member):
        return "A constant."
    opening = " ".join((inspect.getdoc(member) or "").split("\n\n")[0].split())
    return re.split(r"(?<=[^A-Z]\.) (?=[A-Z`])", opening)[0].rstrip(":")


def _entry(name: str, member: Any) -> str:
    if inspect.isclass(member):
        return f".. autoclass:: {name}\n   :members:"
    if callable(member):
        return f".. autofunction:: {name}"
    return f".. py:data:: {name}\n\n   ``{member}``"


class PublicApi(SphinxDirective):
    """``.. public-api:: MODULE``: a table of the module's public names, then each in full.

    ``tailquant`` itself is spread over several pages. ``:common:`` takes the names in `COMMON`,
    and ``:from: FOLDER ...`` the others that those folders of the library define.
    """

    required_arguments = 1
    option_spec: ClassVar = {"common": directives.flag, "from": str.split}

    def run(self) -> list[nodes.Node]:
        path = self.arguments[0]
        module = importlib.import_module(path)
        members = _members(module)
        if "common" in self.options:
            members = {name: members[name] for name in COMMON}
        elif folders := self.options.get("from"):
            members = {n: m for n, m in members.items() if m.__module__.split(".")[1] in folders}
        homes = [importlib.import_module(name) for name in ("tailquant", "tailquant.models")]
        rows, entries = [], []
        for name, member in members.items():
            home = next((h for h in homes if getattr(h, name, None) is member), module)
            rows.append(f"   * - :obj:`~{home.__name__}.{name}`\n     - {_summary(member)}")
            # A name has one entry, and every other table links to it.
            if home is module and not ("from" in self.options and name in COMMON):
                entries.append(_entry(name, member))
        parts = [f".. py:{'currentmodule' if 'from' in self.options else 'module'}:: {path}"]
        if len(rows) > 3 or len(rows) > len(entries):
            parts.append("\n".join([".. list-table::\n   :class: api-index\n", *rows]))
        return self.parse_text_to_nodes("\n\n".join(parts + entries))


def _skip_hook(app: Sphinx, what: str, name: str, member: Any, *rest: Any) -> bool | None:
    """Leave out a member without words of its own, so that `Model` describes each hook once."""
    undescribed = not member.__doc__ or member.__doc__.startswith("Alias for field")
    return True if what == "class" and undescribed else None


def _check_complete(app: Sphinx, env: BuildEnvironment) -> None:
    documented = env.domaindata["py"]["objects"]
    if "tailquant" in documented:
        for name in _members(importlib.import_module("tailquant")):
            if f"tailquant.{name}" not in documented:
                logger.warning("No page documents tailquant.%s. Add its folder to a :from:.", name)


def _defining_module(app: Sphinx, module: str, name: str) -> str | None:
    """Send viewcode to a member's class: a property has no module, or that of its decorator."""
    owner = getattr(sys.modules.get(module), name.split(".")[0], None)
    return getattr(owner, "__module__", None)


def _finish_code_page(app: Sphinx, page: str, template: str, context: dict, doctree: Any) -> None:
    """Mend the links back from the code: viewcode assumes that one module exports all of a file."""
    if not page.startswith("_modules/"):
        return
    file = page.removeprefix("_modules/").replace("/", ".")

    def link(match: re.Match[str]) -> str:
        for path, entry in app.env.domaindata["py"]["objects"].items():
            module = path.removesuffix(f".{match['name']}")
            if module != path and _defining_module(app, module, match["name"]) == file:
                address = app.builder.get_relative_uri(page, entry.docname)
                return f"{match['start']}{address}#{entry.node_id}"
        return match[0]

    pattern = r'(?P<start>id="(?P<name>[\w.]+)">\s*<a class="viewcode-back" href=")[^"]*'
    context["body"] = re.sub(pattern, link, context["body"])
    # Writing the book's contents again would take most of each page's time.
    context["sidebars"] = [part for part in context["sidebars"] if part != "sbt-sidebar-nav.html"]


def setup(app: Sphinx) -> None:
    """Add the directive."""
    app.connect("viewcode-follow-imported", _defining_module)
    app.connect("html-page-context", _finish_code_page)
    app.add_directive("public-api", PublicApi)
    app.connect("autodoc-skip-member", _skip_hook)
    app.connect("env-check-consistency", _check_complete)

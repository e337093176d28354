"""From Python 3.14 an annotation is evaluated late, when the rest of its class already exists."""

import ast
import inspect
import pkgutil
from functools import cached_property
from importlib import import_module
from pathlib import Path

import tailquant as tq
from tailquant.cross_section.regression import CSQRFit


def annotated(owner, module):
    """The public functions, classes, methods and properties that a module defines."""
    for name, member in vars(owner).items():
        if isinstance(member, property):
            member = member.fget
        elif isinstance(member, cached_property):
            member = member.func
        member = getattr(member, "__func__", member)
        public = not name.startswith("_") or name in ("__init__", "__call__")
        if public and getattr(member, "__module__", None) == module:
            if inspect.isclass(member):
                yield from annotated(member, module)
            if inspect.isclass(member) or inspect.isfunction(member):
                yield member


def test_every_public_annotation_resolves():
    names = [found.name for found in pkgutil.walk_packages(tq.__path__, "tailquant.")]
    modules = [import_module(name) for name in names if not name.endswith("__main__")]
    members = [member for module in modules for member in annotated(module, module.__name__)]
    assert CSQRFit.portfolios in members
    for member in members:
        inspect.get_annotations(member)  # A quoted one stays a string, and mypy checks it.


def hidden_names(source):
    """The names in a class's annotations that one of its own methods or attributes would hide."""
    for owner in ast.walk(ast.parse(source)):
        if not isinstance(owner, ast.ClassDef):
            continue
        methods = [node for node in owner.body if isinstance(node, ast.FunctionDef)]
        fields = [node for node in owner.body if isinstance(node, ast.AnnAssign)]
        own = {node.name for node in methods} | {f.target.id for f in fields if f.value}
        arguments = [a for m in methods for a in ast.walk(m.args) if isinstance(a, ast.arg)]
        hints = [m.returns for m in methods] + [node.annotation for node in arguments + fields]
        for hint in filter(None, hints):
            yield from (n.id for n in ast.walk(hint) if isinstance(n, ast.Name) and n.id in own)


def test_no_member_hides_a_name_from_an_annotation():
    """This finds the fault on older Pythons too, and where the wrong object raises nothing."""
    assert list(hidden_names("class A:\n    def date(self) -> date: ...")) == ["date"]
    for path in Path(tq.__file__).parent.rglob("*.py"):
        assert not list(hidden_names(path.read_text(encoding="utf-8"))), path

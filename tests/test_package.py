"""The package's shape: its public names, and the direction of its imports."""

import ast
import re
from graphlib import CycleError, TopologicalSorter
from importlib import import_module
from importlib.util import resolve_name
from pathlib import Path

import pytest

import tailquant as tq
from tailquant import _released

ROOT, PACKAGE = Path(__file__).parents[1], Path(tq.__file__).parent
GUIDE = (ROOT / "CONTRIBUTING.md").read_text(encoding="utf-8")
ROWS = re.findall(r"^\| (`[`\w, ]+`) \|", GUIDE, re.MULTILINE)
LAYERS = {name: i for i, row in enumerate(ROWS) for name in re.findall(r"\w+", row)}
LAYERS |= dict.fromkeys(["_files", "_released", "_study_names", "_types"], -1)
LAYERS |= dict.fromkeys(["__init__", "__main__"], len(ROWS))


def test_every_public_name_resolves():
    assert all(getattr(tq, name) is not None for name in tq.__all__)
    assert set(tq.__all__) == {*tq._HOMES, *tq._SUBMODULES}
    with pytest.raises(AttributeError, match="nothing"):
        _ = tq.nothing


def imported(source, package):
    """The dotted names within tailquant that some code imports."""
    names = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            names += [f"{module}.{alias.name}" for alias in node.names]
    return [name for name in names if name.partition(".")[0] == "tailquant"]


def wrong_way(source, folder):
    """What code in a folder imports from beside or below it in the guide's table."""
    targets = {f"{name}.__init__".split(".")[1] for name in imported(source, f"tailquant.{folder}")}
    return {t for t in targets - {folder} if LAYERS.get(t, len(ROWS)) >= LAYERS[folder]}


def test_imports_point_one_way():
    for path in PACKAGE.rglob("*.py"):
        folder = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        assert not wrong_way(path.read_text(encoding="utf-8"), folder), path


@pytest.mark.parametrize(
    "source",
    [
        "from tailquant import cli",
        "from tailquant.cli import main",
        "from tailquant.reports import league",
        "from tailquant import backtest",
        "import tailquant as tq",
        "import tailquant.reports.text",
        "from ..reports import text",
        "def late():\n    from tailquant.evaluation.hits import violated",
    ],
)
def test_an_import_that_points_the_wrong_way_is_noticed(source):
    assert wrong_way(source, "models")


def circle(sources):
    """Modules that import each other in a circle, even within a function or for annotations."""
    graph = {}
    for path, source in sources.items():
        parts = Path("tailquant", path).with_suffix("").parts
        graph[".".join(parts).removesuffix(".__init__")] = imported(source, ".".join(parts[:-1]))
    homes = {
        module: {name if name in graph else name.rpartition(".")[0] for name in names}
        for module, names in graph.items()
    }
    try:
        TopologicalSorter(homes).prepare()
    except CycleError as error:
        return set(error.args[1])
    return set()


def test_no_modules_import_each_other_in_a_circle():
    files = PACKAGE.rglob("*.py")
    assert not circle({p.relative_to(PACKAGE): p.read_text(encoding="utf-8") for p in files})


def test_a_circle_is_noticed():
    sources = {
        "a/__init__.py": "from tailquant.a.b import B",
        "a/b.py": "if TYPE_CHECKING:\n    from . import c",
        "a/c.py": "def late():\n    from tailquant.a import B",
        "d.py": "import tailquant.a",
    }
    assert circle(sources) == {"tailquant.a", "tailquant.a.b", "tailquant.a.c"}
    assert not circle(sources | {"a/c.py": ""})


def test_every_named_model_has_its_class_in_models():
    for name in tq.model_names():
        kind = type(tq.model(name, 0.05))
        assert getattr(tq.models, kind.__name__) is kind


def test_nothing_imports_an_old_module():
    old = tuple(f"tailquant.{name}." for name in _released._MODULES)
    for path in PACKAGE.rglob("*.py"):
        names = imported(path.read_text(encoding="utf-8"), "tailquant")
        assert not [name for name in names if f"{name}.".startswith(old)], path


def test_chapters_use_only_documented_names():
    page = "".join(p.read_text(encoding="utf-8") for p in ROOT.glob("book/appendix/api*.md"))
    modules = re.findall(r"public-api:: (\S+)", page)
    public = {f"{m}.{name}" for m in modules for name in import_module(m).__all__} | {*modules}
    # A lab's source also calls the book's tools, in cells that students do not get.
    for chapter in set(ROOT.glob("book/*/*.md")) - set(ROOT.glob("book/labs/*.md")):
        text = chapter.read_text(encoding="utf-8")
        code = "\n".join(re.findall(r"```{code-cell}.*?\n(.*?)```", text, re.DOTALL))
        used = set()
        for line in re.findall(r"^(?:from|import) tailquant(?:.*\([^)]*\)|.*)", code, re.MULTILINE):
            aliases = ast.parse(line).body[0].names
            for name, alias in zip(imported(line, None), aliases, strict=True):
                used.add(name)
                if name in modules:
                    members = re.findall(rf"\b{alias.asname or alias.name}\.(\w+)", code)
                    used |= {f"{name}.{member}" for member in members}
        assert used <= public, f"{chapter.name} uses {used - public}"
        assert not re.findall(r"[\w)\]]\._[a-z]\w*", code), chapter.name


def test_nothing_unstacks_without_sorting():
    """On pandas 2.2, which we allow, that puts values under the wrong labels."""
    for path in [*PACKAGE.rglob("*.py"), *(ROOT / "book").rglob("*.md")]:
        assert not re.search(r"unstack\([^()]*sort=False", path.read_text(encoding="utf-8")), path

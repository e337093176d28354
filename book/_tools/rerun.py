"""Run chapters again with another asset and another level, as a reader would.

A claim may fail, since the prose describes the defaults. An exception may not, and each parameter
must show in an output. The notebooks are kept in _build/rerun/.
"""

import ast
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Any

import nbformat
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell

from . import BuildError
from .claims import stderr
from .conventions import parameter_cells, parameter_fault, settings, teaches_a_method
from .execute import built, fingerprint, run
from .pages import code_cells, has_tag, is_hidden, notebooks, read_notebook, syntax

# A rerun takes the first of these that is not the default.
OTHER_VALUES: dict[str, list[Any]] = {"ASSET": ["JPM", "SP500"], "LEVEL": [0.05, 0.01]}
_APART = "%%apart\n"


@dataclass
class Outcome:
    """What became of one chapter."""

    changes: dict[str, Any] = field(default_factory=dict)
    messages: list[str] = field(default_factory=list)
    fault: str | None = None


def set_parameters(notebook: NotebookNode, wanted: dict[str, Any]) -> dict[str, Any]:
    """Edit the parameters cell, and return what changed. With nothing wanted, change everything."""
    changes = {}
    for cell in parameter_cells(notebook):
        code = syntax(cell)
        for name, literal in settings(code).items():
            other = next(value for value in OTHER_VALUES[name] if value != literal.value)
            value = wanted.get(name, literal.value) if wanted else other
            if value != literal.value:
                changes[name] = literal.value = value
        cell.source = ast.unparse(code)
    return changes


def _names(line: ast.stmt) -> tuple[set[str], set[str], set[str]]:
    """Return the names that a statement reads, those that it binds, and those that it fills in."""
    read, bound, filled = set[str](), set[str](), set[str]()
    for node in ast.walk(line):
        if isinstance(node, ast.Name):
            (read if isinstance(node.ctx, ast.Load) else bound).add(node.id)
        elif isinstance(node, ast.FunctionDef | ast.ClassDef):
            bound.add(node.name)
        elif isinstance(node, ast.Subscript | ast.Attribute):
            grows = getattr(node, "attr", "") in ("append", "extend", "update")
            if grows or isinstance(node.ctx, ast.Store):
                filled |= {part.id for part in ast.walk(node.value) if isinstance(part, ast.Name)}
    return read, bound, filled


def _shown(cell: NotebookNode) -> list[Any]:
    """Return a cell's figures and text, however the kernel divided the text."""
    text = "".join(out.text for out in cell.outputs if out.get("name") == "stdout")
    return [text, *(out.data for out in cell.outputs if "data" in out)]


def changes_an_output(name: str, before: NotebookNode, after: NotebookNode) -> bool:
    """Say whether a visible cell that depends on this parameter shows something new.

    One run changes both parameters, so the code must tell which of them can reach a cell.
    """
    reached: set[str] = set()
    for old, new in zip(code_cells(before), code_cells(after), strict=True):
        depends = False
        for line in [] if is_hidden(new) else syntax(new).body:
            read, bound, filled = _names(line)
            if read & reached or (has_tag(new, "parameters") and name in bound):
                depends, reached = True, reached | bound | filled
            elif isinstance(line, ast.Assign):
                reached -= {ast.unparse(target) for target in line.targets}
        if depends and not has_tag(new, "nbval-ignore-output") and _shown(old) != _shown(new):
            return True
    return False


def _run_as_downloaded(notebook: NotebookNode, name: str) -> None:
    magic = Path(__file__).with_name("apart.py").read_text(encoding="utf-8") + "register(shell)"
    hidden = [cell for cell in code_cells(notebook) if is_hidden(cell)]
    for cell in hidden:
        cell.source = _APART + cell.source
    notebook.cells.insert(0, new_code_cell(f"exec({magic!r}, {{'shell': get_ipython()}})"))
    try:
        run(notebook, name, trial=True)
    finally:
        del notebook.cells[0]
        for cell in hidden:
            cell.source = cell.source.removeprefix(_APART)


def _refusal(notebook: NotebookNode) -> str | None:
    """Return the message of a ValueError in the cell that follows the parameters."""
    cells = code_cells(notebook)
    for cell, following in pairwise(cells):
        for out in following.outputs if has_tag(cell, "parameters") else []:
            if out.get("ename") == "ValueError":
                return str(out.evalue)
    return None


def rerun(root: Path, page: Path, wanted: dict[str, Any], inputs: str) -> Outcome:
    """Run one chapter with other parameters, and keep the notebook."""
    notebook, name, outcome = read_notebook(page), page.relative_to(root).as_posix(), Outcome()
    if fault := parameter_fault(root, page, notebook):
        return Outcome(fault=f"{name}: {fault}")
    outcome.changes = set_parameters(notebook, wanted)
    try:
        _run_as_downloaded(notebook, name)
        before = built(root, page, inputs)
        if idle := [key for key in outcome.changes if not changes_an_output(key, before, notebook)]:
            outcome.fault = f"{name}: no visible output changes with {' or '.join(idle)}."
    except BuildError as error:
        refusal = _refusal(notebook)
        outcome.fault = f"{name} cannot take these values. {refusal}" if refusal else str(error)
    outcome.messages = [line for cell in code_cells(notebook) for line in stderr(cell).splitlines()]
    copy = root / "_build" / "rerun" / f"{page.stem}.ipynb"
    copy.parent.mkdir(parents=True, exist_ok=True)
    nbformat.write(notebook, copy)
    return outcome


def _choose(root: Path, names: list[str]) -> list[Path]:
    known = {page.stem: page for page in notebooks(root)}
    if unknown := [name for name in names if Path(name).stem not in known]:
        raise BuildError(f"No chapter is called {unknown[0]}. Choose from {', '.join(known)}.")
    chosen = [known[Path(name).stem] for name in dict.fromkeys(names)] or [
        page
        for page in known.values()
        if teaches_a_method(root, page) or parameter_cells(read_notebook(page))
    ]
    if not chosen:
        raise BuildError("No chapter has a parameters cell.")
    return chosen


def rerun_all(root: Path, names: list[str], wanted: dict[str, Any], jobs: int = 2) -> None:
    """Rerun the method chapters, or the named ones, whose failed claims are then printed too."""
    chapters, inputs = _choose(root, names), fingerprint(root)

    def attempt(page: Path) -> str | None:
        start = time.perf_counter()
        outcome = rerun(root, page, wanted, inputs)
        values = ", ".join(f"{key} = {value!r}" for key, value in outcome.changes.items())
        claims = sum(m.startswith(("No longer holds", "Cannot be")) for m in outcome.messages)
        verdict = "FAILED" if outcome.fault else f"ran in {time.perf_counter() - start:.0f} s"
        lines = [f"{page.stem} ({values or 'nothing changed'}): {verdict}; failed claims: {claims}"]
        print("\n  ".join(lines + (outcome.messages if names else [])), flush=True)
        return outcome.fault

    pool = ThreadPoolExecutor(jobs)
    try:
        faults = list(filter(None, pool.map(attempt, reversed(chapters))))  # the slowest first
    finally:
        pool.shutdown(cancel_futures=True)
    if faults:
        raise BuildError("\n\n".join(faults))

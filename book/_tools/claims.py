"""The claims that failed when a chapter ran, read from its outputs.

A failed claim costs the reader no page. It may also have stopped its block before a ``glue``, or
before a variable that a later hidden cell needs, so that some of the prose's numbers are missing.
"""

import copy
import re

from nbformat import NotebookNode

from .pages import code_cells, has_tag, is_hidden

MISSING = "(not computed)"  # stands in the prose for such a number
_MESSAGE = re.compile(r"^(?:No longer holds|Cannot be checked): .*\n?", re.MULTILINE)


def stderr(cell: NotebookNode) -> str:
    """Return a cell's warnings, and the words of its failed claims."""
    return "".join(out.text for out in cell.outputs if out.get("name") == "stderr")


def warnings(cell: NotebookNode) -> str:
    """Return what a cell wrote to stderr, apart from its failed claims."""
    return _MESSAGE.sub("", stderr(cell))


def failed(notebook: NotebookNode) -> list[str]:
    """Return a line for each failed claim, and for each hidden cell that stopped after one."""
    lines = []
    for cell in code_cells(notebook):
        lines += [line.strip() for line in _MESSAGE.findall(stderr(cell))]
        if is_hidden(cell) and not has_tag(cell, "raises-exception"):
            errors = [f"{out.ename}: {out.evalue}" for out in cell.outputs if "ename" in out]
            lines += [
                f"Cannot be checked: The rest of a hidden cell. ({' '.join(error.split())})"
                for error in errors
            ]
    return lines


def glued(notebook: NotebookNode) -> set[str]:
    """Return the names of the numbers that the chapter handed to its prose."""
    notes = [out.get("metadata", {}) for cell in code_cells(notebook) for out in cell.outputs]
    return {note["scrapbook"]["name"] for note in notes if "scrapbook" in note}


def without_messages(notebook: NotebookNode) -> NotebookNode:
    """Return a copy without the failed claims' output, which Sphinx would take for an error."""
    notebook = copy.deepcopy(notebook)
    for cell in code_cells(notebook):
        cell.outputs = [out for out in cell.outputs if out.get("name") != "stderr"]
    return notebook

"""On the page of a chapter with failed claims, name them, and mark the numbers that they cost."""

import re
import string
from pathlib import Path

from docutils import nodes
from myst_nb.ext.glue.roles import PasteTextRole
from sphinx.application import Sphinx

from .._tools import claims
from .._tools.execute import last_run

_ESCAPES = str.maketrans({mark: f"\\{mark}" for mark in string.punctuation})


def _name_failures(app: Sphinx, page: str, source: list[str]) -> None:
    notebook = last_run(Path(app.srcdir), Path(app.env.doc2path(page)))
    if notebook is None or not (lines := claims.failed(notebook)):
        return
    app.env.temp_data["glued"] = claims.glued(notebook)
    items = "".join(f"- {line.translate(_ESCAPES)}\n" for line in lines)
    box = (
        "\n```{warning}\nWhen this copy of the book was built, some of this chapter's statements "
        f"failed their checks.\n\n{items}```\n"
    )
    source[0] = re.sub(r"^# .*\n", lambda title: title[0] + box, source[0], count=1, flags=re.M)


class Number(PasteTextRole):
    """``{glue:text}``, which forgives a missing number only on a page with a failed claim."""

    def run(self) -> tuple[list[nodes.Node], list[nodes.system_message]]:
        glued = self.document.settings.env.temp_data.get("glued")
        if glued is not None and self.text.partition(":")[0] not in glued:
            return [nodes.Text(claims.MISSING)], []
        return super().run()


def setup(app: Sphinx) -> None:
    """Add the warning before a page is parsed, and replace the role."""
    app.connect("source-read", _name_failures)
    app.add_role_to_domain("glue", "text", Number(), override=True)

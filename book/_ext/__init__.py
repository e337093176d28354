"""The book's own Sphinx extension."""

from sphinx.application import Sphinx

from . import (
    addresses,
    api,
    citations,
    claims,
    notebooks,
    outputs,
    pdf,
    quiz,
    references,
    search,
    sections,
    sliders,
    theme,
    timings,
)


def setup(app: Sphinx) -> dict[str, bool]:
    """Connect each part to Sphinx."""
    for part in (
        addresses,
        api,
        citations,
        claims,
        notebooks,
        outputs,
        pdf,
        quiz,
        references,
        search,
        sections,
        sliders,
        theme,
        timings,
    ):
        part.setup(app)
    return {"parallel_read_safe": True, "parallel_write_safe": True}

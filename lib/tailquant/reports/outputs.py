"""Where a command's results go: files, which are whole or absent, and then standard output."""

import os
import tempfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

from tailquant._files import write_whole
from tailquant.reports.document import Document
from tailquant.reports.page import as_html
from tailquant.reports.record import Record, as_json
from tailquant.reports.text import as_text, paragraph, write

_ENDINGS = {
    "save": (".csv",),
    "report": (".html", ".htm"),
    "plot": (".png", ".pdf", ".svg", ".jpg", ".jpeg"),
}


def _same(one: Path, other: Path) -> bool:
    both = one.exists() and other.exists()
    return os.path.realpath(one) == os.path.realpath(other) or (both and one.samefile(other))


@dataclass(frozen=True)
class Outputs:
    """The files asked for, by their flags, and whether to print JSON."""

    paths: Mapping[str, Path]
    json: bool = False

    def check(self, source: Path) -> None:
        """Refuse, before any work is done, a file that could not or must not be written."""
        for name, path in self.paths.items():
            if path.suffix.lower() not in _ENDINGS[name] or path.is_dir():
                endings = ", ".join(_ENDINGS[name])
                raise ValueError(f"--{name} must name a file ending in {endings}, not {path}.")
            if _same(path, source.expanduser()):
                raise ValueError(f"--{name} {path} would overwrite the input. Give another name.")
            folder = next(up for up in Path(os.path.realpath(path)).parents if up.exists())
            try:
                tempfile.TemporaryFile(dir=folder).close()  # Permissions do not tell it all.
            except OSError:
                raise ValueError(
                    f"--{name} {path} cannot be written in {folder}. Choose another folder."
                ) from None

    def deliver(self, record: Record, document: Document, **makers: Callable[[], bytes]) -> None:
        """Make every file before writing any, and write them all before printing."""
        makers["report"] = lambda: as_html(document).encode()
        contents = {path: makers[name]() for name, path in self.paths.items()}
        written = ""
        for path, content in contents.items():
            try:
                write_whole(path, content)
            except OSError as error:
                raise OSError(
                    f"could not write {path}: {error.strerror or error}. Any older file of that "
                    f"name is unchanged.{written}"
                ) from None
            written += f"\n{paragraph(f'Wrote {path}.')}"
        write(as_json(record) if self.json else as_text(document) + written)

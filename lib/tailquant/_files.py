"""Write a file so that a reader finds either all of it or what was there before."""

import os
from contextlib import suppress
from pathlib import Path

PARTIAL = ".partial"


def write_whole(path: Path, content: bytes) -> None:
    """Write beside ``path``, then rename: an interruption leaves no half-written file.

    A symbolic link stays, and its target is written. An older file's permissions and group stay.
    """
    if path.exists() and not path.is_file():  # A pipe or a device must not be replaced.
        path.write_bytes(content)
        return
    path = Path(os.path.realpath(path))
    path.parent.mkdir(parents=True, exist_ok=True)
    old = path.stat() if path.exists() else None
    partial = path.with_name(f".{path.name}.{os.getpid()}{PARTIAL}")
    try:
        partial.touch(0o600 if old else 0o666)  # Nobody else may open it meanwhile.
        with partial.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if old:
            with suppress(OSError, AttributeError):  # Windows has no groups.
                os.chown(partial, -1, old.st_gid)
            with suppress(OSError):
                partial.chmod(old.st_mode & 0o777)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)

"""Execute the chapters side by side, and keep their outputs in _build/executed/.

Stored outputs stand until the chapter's code, lib/, data/ or requirements.txt changes. Editing
prose or a caption runs nothing again. A chapter that fails stores nothing, so it fails every time.
A failed claim does not fail its chapter: it is stored with the outputs, and named every time.
"""

import asyncio
import hashlib
import os
import re
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path

import nbformat
import zmq
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, CellTimeoutError, DeadKernelError
from nbformat import NotebookNode

from . import BuildError, claims
from .pages import code_cells, has_tag, is_hidden, notebooks, read_notebook

CELL_TIMEOUT = 600  # seconds
ONE_BLAS_THREAD = dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"], "1"
)


def kernel_environment() -> dict[str, str]:
    """Return the variables that give each kernel one core and this environment's commands."""
    return ONE_BLAS_THREAD | {
        "LOKY_MAX_CPU_COUNT": "1",
        "NUMBA_NUM_THREADS": "1",
        "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")]),
        "MPLBACKEND": "module://matplotlib_inline.backend_inline",
        "PYTHONHASHSEED": "0",
        "TQDM_DISABLE": "1",
    }


def fingerprint(root: Path) -> str:
    """Hash everything outside a chapter that its outputs depend on."""
    digest = hashlib.sha256()
    for file in sorted(
        [*root.glob("lib/**/*"), *root.glob("data/**/*"), root / "requirements.txt"]
    ):
        if file.is_file() and "__pycache__" not in file.parts:
            digest.update(file.relative_to(root).as_posix().encode())
            digest.update(hashlib.sha256(file.read_bytes()).digest())
    return digest.hexdigest()


def _key(notebook: NotebookNode, inputs: str) -> str:
    """Hash the code, the tags that change how it runs, and the fingerprint."""
    running = {"raises-exception", "skip-execution"}
    cells = [
        (cell.source, sorted(running.intersection(cell.metadata.get("tags", []))))
        for cell in code_cells(notebook)
    ]
    return hashlib.sha256(repr((cells, inputs)).encode()).hexdigest()


def _store(root: Path, page: Path) -> Path:
    return root / "_build" / "executed" / page.relative_to(root).with_suffix(".ipynb")


def last_run(root: Path, page: Path) -> NotebookNode | None:
    """Return the page as it was last executed, however long ago, or None."""
    try:
        return nbformat.read(_store(root, page), as_version=4)
    except (FileNotFoundError, nbformat.reader.NotJSONError):
        return None


def stored(root: Path, page: Path, inputs: str) -> NotebookNode | None:
    """Return today's page with its stored outputs, or None if they are missing or stale."""
    notebook, earlier = read_notebook(page), last_run(root, page)
    if earlier is None or earlier.metadata.get("key") != _key(notebook, inputs):
        return None
    for cell, run in zip(code_cells(notebook), code_cells(earlier), strict=True):
        cell.outputs, cell.execution_count = run.outputs, run.execution_count
    notebook.metadata.language_info = earlier.metadata.language_info
    notebook.metadata.seconds = earlier.metadata.seconds
    return notebook


def failed_claims(root: Path) -> list[str]:
    """Return each failed claim of the stored chapters, after the name of its file."""
    inputs = fingerprint(root)
    return [
        f"{page.relative_to(root).as_posix()}: {line}"
        for page in notebooks(root)
        if (notebook := stored(root, page, inputs))
        for line in claims.failed(notebook)
    ]


def run(notebook: NotebookNode, name: str, trial: bool = False) -> None:
    """Execute a notebook in place, in an empty folder. An error or a warning fails it.

    A hidden cell may stop after a claim has failed, as it may need what that claim left undone. A
    ``trial``, with a reader's own values, allows warnings, but no error of any kind.
    """
    claim_failed = False

    def judge(cell: NotebookNode, execute_reply: dict, **_: object) -> None:
        nonlocal claim_failed
        claim_failed |= claims.stderr(cell) != claims.warnings(cell)
        excused = has_tag(cell, "raises-exception") or (
            claim_failed and is_hidden(cell) and not trial
        )
        if execute_reply["content"]["status"] == "error" and not excused:
            raise CellExecutionError.from_cell_and_msg(cell, execute_reply["content"])

    # With no folders to search, the kernel is this interpreter, whatever else is installed.
    manager = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    manager.transport_encryption = "auto" if zmq.has("curve") else "disabled"
    client = NotebookClient(notebook, km=manager, timeout=CELL_TIMEOUT, record_timing=False)
    client.allow_errors, client.on_cell_executed = True, judge
    environment = os.environ | kernel_environment()
    with (
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder,
        asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as loop,  # what ZeroMQ needs
    ):
        try:
            loop.run(client.async_execute(cwd=folder, env=environment, cleanup_kc=True))
        except (CellExecutionError, CellTimeoutError, DeadKernelError) as error:
            plain = re.sub(r"\x1b\[[\d;]*m", "", str(error))
            raise BuildError(f"{name} failed.\n{plain}") from None
    complaints = [
        f"{name} wrote to stderr in this cell:\n\n{cell.source}\n\n{claims.warnings(cell)}"
        for cell in code_cells(notebook)
        if claims.warnings(cell)
    ]
    if complaints and not trial:
        raise BuildError("\n".join(complaints))


def execute(root: Path, page: Path, inputs: str) -> NotebookNode:
    """Run one page and store its outputs."""
    notebook, store = read_notebook(page), _store(root, page)
    store.unlink(missing_ok=True)
    start = time.perf_counter()
    run(notebook, page.relative_to(root).as_posix())
    notebook.metadata.seconds = round(time.perf_counter() - start, 1)
    notebook.metadata.key = _key(notebook, inputs)
    store.parent.mkdir(parents=True, exist_ok=True)
    nbformat.write(notebook, store)
    return notebook


def built(root: Path, page: Path, inputs: str) -> NotebookNode:
    """Return a page with its outputs, and run it only if they are stale."""
    return stored(root, page, inputs) or execute(root, page, inputs)


def execute_all(root: Path, jobs: int = 2) -> dict[Path, NotebookNode]:
    """Return every notebook with its outputs, running the stale ones ``jobs`` at a time."""
    inputs = fingerprint(root)
    found = {page: stored(root, page, inputs) for page in notebooks(root)}
    done = {page: notebook for page, notebook in found.items() if notebook is not None}
    stale = [page for page in found if page not in done]
    print(f"Notebooks: {len(done)} up to date, {len(stale)} to run", flush=True)
    if stale:
        # On a new machine Matplotlib lists the fonts once, and says so on stderr.
        subprocess.run([sys.executable, "-c", "import matplotlib.font_manager"], check=True)
    failures = []
    pool = ThreadPoolExecutor(jobs)
    try:
        # Last chapters first: the tournament is the slowest, and must not finish alone.
        running = {pool.submit(execute, root, page, inputs): page for page in reversed(stale)}
        for count, future in enumerate(as_completed(running), start=1):
            page = running[future]
            try:
                done[page] = future.result()
                outcome = f"{done[page].metadata.seconds:.0f} s"
            except BuildError as error:
                failures.append(str(error))
                outcome = "FAILED"
            print(f"[{count}/{len(stale)}] {page.relative_to(root)}: {outcome}", flush=True)
    finally:
        pool.shutdown(cancel_futures=True)
    if failures:
        raise BuildError("\n\n".join(failures))
    return done

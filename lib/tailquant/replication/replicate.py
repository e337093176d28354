"""Run the studies on the study data, and record their results or check them against the record."""

import importlib
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import pandas as pd
from joblib import Parallel, delayed
from joblib.externals.loky import ProcessPoolExecutor
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from tailquant._study_names import STUDIES, choose, module_name
from tailquant.data._location import data_folder
from tailquant.replication.ledger import audit
from tailquant.replication.results import KEY, drift, read_results, write_results
from tailquant.replication.study_cache import require, restricted_to
from tailquant.replication.tables import tally

AT_A_TIME = 2
FAULTS_SHOWN = 40


@dataclass(frozen=True)
class Run:
    """What came of one study: its results, or else the traceback that ended it."""

    study: str
    seconds: float
    results: pd.DataFrame | None = None
    crash: str = ""


def compute(study: str) -> pd.DataFrame:
    """Call a study's ``replicate()``, on one thread so that sums are added in one order."""
    module = importlib.import_module(f"tailquant.studies.{module_name(study)}")
    with restricted_to(study), threadpool_limits(1):
        return module.replicate().frame()


def _attempt(study: str, job: Callable[[], pd.DataFrame]) -> Run:
    start = time.perf_counter()
    try:
        results = job()
    except Exception:  # one broken study must not cost the others their results
        return Run(study, time.perf_counter() - start, crash=traceback.format_exc())
    return Run(study, time.perf_counter() - start, results)


def _apart(study: str, job: Callable[[], pd.DataFrame]) -> Run:
    """Give a study a new process. A shared one keeps its memory, which joblib takes for a leak."""
    with ProcessPoolExecutor(1) as process:
        return _attempt(study, process.submit(job).result)


def run_all(jobs: dict[str, Callable[[], pd.DataFrame]]) -> Iterator[Run]:
    """Run two jobs at a time, in processes of their own, and yield each as it ends."""
    run, threads = delayed(_apart if len(jobs) > 1 else _attempt), min(AT_A_TIME, len(jobs))
    pool = Parallel(threads, "threading", return_as="generator_unordered", batch_size=1)
    yield from pool(run(study, job) for study, job in jobs.items())


@contextmanager
def _progress(total: int) -> Iterator[tqdm]:
    """A bar whose clock moves through a long study: each second, or twice a minute in logs."""
    done = threading.Event()
    form = "Replicating: {n} of {total} studies |{bar:20}| {elapsed}{postfix}"
    with tqdm(total=total, bar_format=form, leave=False) as bar:

        def tick() -> None:
            while not done.wait(1 if sys.stderr.isatty() else 30):
                bar.refresh()

        clock = threading.Thread(target=tick, daemon=True)
        clock.start()
        try:
            yield bar
        finally:
            done.set()
            clock.join()


def default_output() -> Path:
    """A checkout keeps results in ``data/results``. An installed package is never written to."""
    installed = data_folder().name == "_data"
    return Path("tailquant-results") if installed else data_folder() / "results"


def _departures(study: str, results: pd.DataFrame, cells: pd.DataFrame) -> list[str]:
    """Compare with the record. A move too small to be drift still counts if it turns a verdict."""
    record = read_results(study)
    if moved := drift(record, results):
        return moved
    both = audit(study, record)[0].merge(cells, on=KEY, suffixes=("", "_now"))
    turned = both[
        (both["verdict"] != both["verdict_now"]) | (both["counted"] != both["counted_now"])
    ]
    return [f"{item}: the verdict, or the variant that counts, changed" for item in turned["item"]]


def _settle(run: Run, output: Path | None) -> tuple[str, list[str]]:
    """Store a run in ``output``, or without one check it. Return a summary and the faults."""
    if run.results is None:
        return "stopped with an error", [run.crash]
    try:
        if output is not None:  # first, so that a fault in the notes does not cost a long run
            write_results(run.results, output / f"{run.study}.csv")
        cells, faults = audit(run.study, run.results)
        if output is None:
            faults = _departures(run.study, run.results, cells) + faults
    except (OSError, ValueError) as error:
        return "could not be judged", [str(error)]
    summary = ", ".join(f"{count} {name}" for name, count in tally(cells).sum().items())
    if output is not None:
        return f"{summary}; wrote {output / run.study}.csv", faults
    return f"{summary}; {'CHECK FAILED' if faults else 'as recorded'}", faults


def replicate(studies: Iterable[str], check: bool = False, output: Path | None = None) -> bool:
    """Run studies and print a line on each. Return whether all of them were free of faults."""
    chosen = choose(studies)
    for study in chosen:
        require(study)
    output = None if check else output or default_output()
    if output is not None:
        output.mkdir(parents=True, exist_ok=True)
    # The later studies are the longer ones, and starting those first balances the two processes.
    waiting = sorted(chosen, key=STUDIES.index, reverse=True)
    sound = True
    with _progress(len(chosen)) as bar:
        bar.set_postfix_str("running " + " and ".join(waiting[:AT_A_TIME]))
        for run in run_all({study: partial(compute, study) for study in waiting}):
            summary, faults = _settle(run, output)
            sound &= not faults
            if len(faults) > FAULTS_SHOWN:
                faults[FAULTS_SHOWN:] = [f"... and {len(faults) - FAULTS_SHOWN} more"]
            bar.write("\n  ".join([f"{run.study} ({run.seconds:.0f} s): {summary}", *faults]))
            waiting.remove(run.study)
            bar.update()
            bar.set_postfix_str("running " + " and ".join(waiting[:AT_A_TIME]) if waiting else "")
    return sound

"""The commands behind the Makefile, for any system: `python -m book._tools COMMAND`."""

import argparse
import os
import subprocess
import sys
from pathlib import Path

from . import BuildError, build, labs
from .execute import ONE_BLAS_THREAD, execute_all, failed_claims
from .lint import lint_chapters, ruff
from .pages import decks, notebooks, unlisted
from .rerun import rerun_all
from .slides import build_slides

ROOT = Path(__file__).resolve().parents[2]


def _python(*arguments: str | Path) -> bool:
    environment = os.environ | ONE_BLAS_THREAD
    return subprocess.run([sys.executable, *arguments], cwd=ROOT, env=environment).returncode == 0


def _name_failed_claims() -> None:
    if lines := failed_claims(ROOT):
        print("\nThese statements failed their checks. Each is marked on its chapter's page.")
        print(*lines, sep="\n")
        print("`make test` fails until the statement or its check is mended.")


def book(options: argparse.Namespace) -> None:
    """execute the chapters and write the site"""
    print(f"The book is ready: open {build.build_book(ROOT, options.jobs)}")
    _name_failed_claims()


def export(options: argparse.Namespace) -> None:
    """write every chapter as .ipynb, with and without solutions"""
    print(f"The notebooks are in {build.build_notebooks(ROOT, options.jobs)}")
    _name_failed_claims()


def slides(options: argparse.Namespace) -> None:
    """write each week's slides"""
    if not options.decks:
        execute_all(ROOT, options.jobs)
    folder = ROOT / "_build" / "slides"
    written = build_slides(ROOT, folder, [Path(name).stem for name in options.decks])
    for deck in written:
        minutes = sum(slide.minutes for slide in deck.slides)
        print(f"{deck.name}: {len(deck.slides)} slides, {minutes:g} minutes")
    if options.check and (faults := _slide_faults(folder, [deck.name for deck in written])):
        raise BuildError("\n".join(faults))
    print(f"The slides are ready: open {folder / 'index.html'}")
    _name_failed_claims()


def _slide_faults(folder: Path, names: list[str]) -> list[str]:
    from .browser import chromium
    from .slides.check import check_slides

    with chromium() as browser:
        return check_slides(browser, [folder / f"{name}.html" for name in names])


def rerun(options: argparse.Namespace) -> None:
    """run the method chapters with another asset and another level"""
    given = {"ASSET": options.asset, "LEVEL": options.level}
    wanted = {name: value for name, value in given.items() if value is not None}
    rerun_all(ROOT, options.chapters, wanted, options.jobs)
    print(f"The notebooks, with their new outputs, are in {ROOT / '_build' / 'rerun'}")


def pdf(options: argparse.Namespace) -> None:
    """write the book as a PDF (needs XeLaTeX and latexmk)"""
    print(f"The PDF is {build.build_pdf(ROOT, options.jobs)}")
    _name_failed_claims()


def test(options: argparse.Namespace) -> None:
    """run the unit tests, the doctests, and every chapter under nbval"""
    pytest = ["-m", "pytest", "--numprocesses", str(options.jobs), "--dist", "loadfile"]
    strict = ["--require-built"] if options.require_built else []
    results = {"the unit tests and doctests": _python(*pytest)}
    if options.as_built:
        execute_all(ROOT, options.jobs)
        results["the chapters"] = not failed_claims(ROOT)
        _name_failed_claims()
    else:
        results["the chapters"] = _python(*pytest, "--nbval", "book", *strict)
    if failed := [name for name, passed in results.items() if not passed]:
        raise BuildError(f"Failed: {'; '.join(failed)}.")


def benchmarks(options: argparse.Namespace) -> None:
    """run every benchmark, one at a time"""
    scripts = sorted(ROOT.glob("benchmarks/[!_]*.py"))
    if not scripts:
        raise BuildError("benchmarks/ holds no scripts.")
    failed = []
    for count, script in enumerate(scripts, start=1):
        print(f"\n[{count}/{len(scripts)}] {script.name}", flush=True)
        if not _python(script):
            failed.append(script.name)
    if failed:
        raise BuildError(f"Failed: {', '.join(failed)}.")


def lint(options: argparse.Namespace) -> None:
    """check all code, the chapters' too, with Ruff and mypy"""
    results = [
        ruff("format", *([] if options.format else ["--check"]), cwd=ROOT),
        ruff("check", cwd=ROOT),
        lint_chapters(ROOT, notebooks(ROOT) + labs.lab_sources(ROOT), options.format),
        _python("-m", "mypy"),
    ]
    if not all(results):
        raise BuildError("Lint failed. `python -m book._tools lint --format` mends the layout.")


def check(options: argparse.Namespace) -> None:
    """open every built page and deck in Chromium, and check the notebooks to download"""
    from .browser import check_site

    site = build.require_pages(ROOT)
    found = check_site(site, [*build.html_pages(ROOT), "search.html?q=quantile"])
    faults = [f"{page}: {fault}" for page, faults in found.items() for fault in faults]
    faults += _slide_faults(site / "slides", [deck.stem for deck in decks(ROOT)])
    faults += [f"{page} is not in _toc.yml." for page in unlisted(ROOT)]
    downloads = sorted(site.glob("notebooks/*/*.ipynb"))
    if len(downloads) != 2 * len(notebooks(ROOT)):
        faults.append("Not every chapter has both of its notebooks.")
    elif not ruff("check", "--isolated", "--select", "F821", *downloads, cwd=ROOT):
        faults.append("A notebook uses a name that only a hidden cell or a solution defines.")
    if faults:
        raise BuildError("\n".join(faults))


def main() -> int:
    """Run a command, and return the exit status."""
    parser = argparse.ArgumentParser(prog="python -m book._tools")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for run in (book, test, export, slides, rerun, pdf, benchmarks, lint, check):
        name = "notebooks" if run is export else run.__name__
        command = commands.add_parser(name, help=run.__doc__)
        command.set_defaults(run=run)
        if run in (book, test, export, slides, rerun, pdf):
            command.add_argument("--jobs", type=_count, default=2, help="chapters at a time (2)")
    option = commands.choices["slides"].add_argument
    option("decks", nargs="*", metavar="DECK", help="only these, such as week-01")
    option("--check", action="store_true", help="then look for faults in Chromium")
    option = commands.choices["rerun"].add_argument
    option("chapters", nargs="*", metavar="CHAPTER", help="only these, such as volatility")
    option("--asset", help="a name for tq.data.returns; alone, it leaves the level as it is")
    option("--level", type=float, help="such as 0.025; alone, it leaves the asset as it is")
    option = commands.choices["test"].add_mutually_exclusive_group().add_argument
    option("--require-built", action="store_true", help="fail if a chapter has no built outputs")
    option("--as-built", action="store_true", help="judge the build's run, and do not repeat it")
    commands.choices["lint"].add_argument("--format", action="store_true", help="reformat first")
    labs.add_commands(commands, ROOT)
    options = parser.parse_args()
    try:
        options.run(options)
    except BuildError as error:
        print(f"\n{error}", file=sys.stderr)
        return 1
    return 0


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"must be a whole number from 1, not {text!r}")
    return int(text)


if __name__ == "__main__":
    sys.exit(main())

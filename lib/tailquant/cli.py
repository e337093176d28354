"""The ``tailquant`` command.

Each command imports what it needs when it runs, so that ``--help`` answers at once. The exit status
is 0 for success, 1 for a check that failed, and 2 for a command that could not run.
"""

import argparse
import os
import re
import sys
from collections.abc import Sequence
from dataclasses import fields
from importlib.metadata import version
from itertools import takewhile
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from tailquant._study_names import STUDIES

if TYPE_CHECKING:
    from tailquant.reports.outputs import Outputs

_Settings = TypeVar("_Settings")
_FORMATS = "as CSV, .xlsx, .xls, Stata or Parquet"
_LEVEL = "the quantile's probability: 0.01 is the 99%% VaR of a long position"
# A prefix that meant one of the first release's flags goes on meaning it, whatever we add.
_FILE_FLAGS = "help level ticker date-column date-order decimal encoding sheet repeated invalid"
_FIRST_FLAGS = {
    "compare": f"{_FILE_FLAGS} column plot model window refit",
    "backtest": f"{_FILE_FLAGS} returns prices var units sign simulations",
}


def _download(args: argparse.Namespace) -> int:
    from tailquant.replication import download, study_cache

    host = os.environ.get("TAILQUANT_MIRROR") or download.HOST
    fetched, present = download.download(args.studies, host)
    print(f"Fetched {fetched} files; {present} were already in {study_cache.cache_folder()}.")
    return 0


def _replicate(args: argparse.Namespace) -> int:
    from tailquant.replication.replicate import replicate

    return 0 if replicate(args.studies, args.check, args.output) else 1


def _filled(kind: type[_Settings], args: argparse.Namespace) -> _Settings:
    """A dataclass of settings, from the flags of the same names."""
    return kind(**{field.name: getattr(args, field.name) for field in fields(kind)})  # type: ignore[arg-type]


def _outputs(args: argparse.Namespace) -> "Outputs":
    from tailquant.reports.outputs import Outputs

    paths = {name: getattr(args, name, None) for name in ("save", "report", "plot")}
    outputs = Outputs({name: path.expanduser() for name, path in paths.items() if path}, args.json)
    outputs.check(args.file)
    return outputs


def _given(args: argparse.Namespace) -> dict[str, Any]:
    """The flags that bear on the results, for a report to quote."""
    return {
        name: value
        for name, value in vars(args).items()
        if name not in ("run", "file", "save", "report", "plot", "json")
        if value is not None and value is not False and value != "error"
        if (name, value) != ("horizon", 1)
    }


def _weights(texts: list[str]) -> dict[str, float]:
    """Read ``AAA=0.6,BBB=40%``. A name may hold commas."""
    weights: dict[str, float] = {}
    pair = r"\s*(.+?)\s*=\s*([-+]?(?:\d+\.?\d*|\.\d+))(%?)\s*(?:,|$)"
    for text in texts:
        found = re.findall(pair, text)
        if re.sub(pair, "", text) or not found or any(re.match(r"\d+%?,", n) for n, _, _ in found):
            raise ValueError(f"--weights must look like AAA=0.6,BBB=0.4, but is {text!r}.")
        for name, number, percent in found:
            if name.casefold() in map(str.casefold, weights):
                raise ValueError(f"--weights names {name!r} twice. Give each asset one weight.")
            weights[name] = float(number) / (100 if percent else 1)
    if texts and not any(weights.values()):
        raise ValueError("--weights are all zero. Give some asset a weight.")
    return weights


def _compare(args: argparse.Namespace) -> int:
    from tailquant.readers.options import Options
    from tailquant.readers.returns import Reading
    from tailquant.reports.compare import Request, compare

    given, args.weights = _given(args), _weights(args.weights or []) or None
    request, reading = _filled(Request, args), _filled(Reading, args)
    compare(args.file, request, reading, _filled(Options, args), _outputs(args), given)
    return 0


def _backtest(args: argparse.Namespace) -> int:
    from tailquant.readers.forecasts import read_forecasts
    from tailquant.readers.options import Options
    from tailquant.reports.backtest import report

    outputs = _outputs(args)
    names = ("returns", "prices", "losses", "var", "es", "units", "changes")
    columns = {name: getattr(args, name) for name in names}
    file = read_forecasts(args.file, **columns, options=_filled(Options, args))
    given = _given(args)
    report(args.file, file, args.level, args.sign, args.simulations, args.horizon, outputs, given)
    return 0


def _add_file_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "the file's form (needed only when a message asks)"
    ).add_argument
    add("--ticker", help="the asset, or other label, to read from a file of several")
    add("--date-column", metavar="NAME", help="the heading of the dates")
    add("--date-order", choices=("dmy", "mdy", "ymd"), help="how to read 01/02/2024")
    origins = ("excel", "excel-1904", "stata", "unix", "matlab")
    add("--date-origin", choices=origins, help="where dates that are counts start")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark in 1,234: . or ,")
    add("--encoding", help="such as cp1250")
    add("--sheet", help="the sheet of a workbook")
    add("--table", metavar="NUMBER", help="of several tables, one below another")
    keep = ("error", "first", "last")
    add("--repeated", choices=keep, default="error", help="the row to keep for a repeated date")
    add("--invalid", choices=("error", "skip"), default="error", help="for an unreadable row")


def _add_shared(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--changes", action="store_true", help="take the changes in a price that can be negative")
    add("--start", metavar="DATE", help="read no row before this: 2020-03-31, 2020-03 or 2020")
    add("--end", metavar="DATE", help="read no row after this")
    add("--report", type=Path, metavar="FILE", help="write the report as one .html page")
    add("--json", action="store_true", help="print the results as JSON, and nothing else")
    _add_file_options(parser)


def _add_compare(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", type=Path, metavar="FILE", help=f"prices, returns or profits by date, {_FORMATS}")
    add("--level", type=float, default=0.01, help=f"{_LEVEL} (default: 0.01)")
    add("--horizon", type=int, default=1, metavar="DAYS", help="the days at risk (default: 1)")
    add("--position", type=float, metavar="AMOUNT", help="its value, to answer in money")
    add("--weights", action="append", metavar="A=W,B=W", help="a portfolio of columns or tickers")
    add("--column", metavar="NAME", help="default: the adjusted close, the close, or the returns")
    kinds = ("prices", "returns", "log-returns", "pnl", "losses")
    add("--kind", choices=kinds, help="what the column holds (default: by its heading and signs)")
    add("--units", choices=("percent", "fraction"), help="of returns (default: by their size)")
    add("--no-range", action="store_true", help="do not use the day's high and low")
    add("--model", action="append", metavar="NAME", help="run only this model; may be repeated")
    add("--window", type=int, metavar="DAYS", help="default: 1,000, or half of a short history")
    add("--refit", type=int, metavar="DAYS", help="days between fits (default: 21, or a month)")
    add("--save", type=Path, metavar="FILE", help="write the forecasts as .csv, for backtest")
    add("--plot", type=Path, metavar="FILE", help="draw the result as .png, .pdf, .svg or .jpg")
    _add_shared(parser)
    parser.set_defaults(run=_compare)


def _add_backtest(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "file", type=Path, metavar="FORECASTS", help=f"date, return, VaR and perhaps ES, {_FORMATS}"
    )
    add("--level", type=float, required=True, help=_LEVEL)
    add("--horizon", type=int, metavar="DAYS", help="that each VaR covers; the returns stay daily")
    add("--returns", metavar="NAME", help="the column of returns, or of profits and losses")
    add(
        "--losses", metavar="NAME", help="a column in which a loss is positive, in place of returns"
    )
    add("--prices", metavar="NAME", help="a column of prices, in place of returns")
    add("--var", action="append", metavar="NAME", help="a column of forecasts; may be repeated")
    add("--es", action="append", metavar="NAME", help="the expected shortfall of each --var")
    add("--units", choices=("percent", "fraction"), help="the VaR's units, beside prices")
    add(
        "--sign",
        choices=("quantile", "loss"),
        help="whether the VaR is a signed quantile or a positive loss (default: by its signs)",
    )
    add(
        "--simulations",
        type=int,
        metavar="N",
        help="for Monte Carlo p-values; 0 for chi-squared (default: 999, up to 20,000 rows)",
    )
    _add_shared(parser)
    parser.set_defaults(run=_backtest)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="tailquant", description="Value at Risk by quantile regression."
    )
    parser.add_argument("--version", action="version", version=version("tailquant"))
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    _add_compare(
        commands.add_parser(
            "compare",
            help="rank VaR models on your prices, and forecast the next day",
            description="Backtest eight models out of sample, rank them, and forecast VaR and ES.",
        )
    )
    _add_backtest(
        commands.add_parser(
            "backtest",
            help="test your VaR and ES forecasts",
            description="Run every backtest. Each row's VaR is the forecast for that row's return.",
        )
    )
    studies = f"{', '.join(STUDIES)} (default: all)"

    download = commands.add_parser(
        "download",
        help="fetch the data of the replicated studies",
        description="Fetch the studies' data, check it, and keep it in a cache folder.",
        epilog="TAILQUANT_DATA names the folder. TAILQUANT_MIRROR names another server.",
    )
    download.add_argument("studies", nargs="*", metavar="STUDY", help=studies)
    download.set_defaults(run=_download)

    replicate = commands.add_parser(
        "replicate",
        help="run the replicated studies on their data",
        description="Run studies on the data that `tailquant download` fetched, and record them.",
    )
    replicate.add_argument("studies", nargs="*", metavar="STUDY", help=studies)
    mode = replicate.add_mutually_exclusive_group()
    mode.add_argument(
        "--check", action="store_true", help="write nothing; fail if a result is not as recorded"
    )
    mode.add_argument(
        "--output",
        type=Path,
        metavar="FOLDER",
        help="where to write (default: data/results in a checkout, else ./tailquant-results)",
    )
    replicate.set_defaults(run=_replicate)
    return parser


def _spelt_out(words: list[str]) -> list[str]:
    """Write ``--rep`` as ``--repeated``, before argparse can find that ``--report`` fits too."""
    flags = [f"--{name}" for name in _FIRST_FLAGS.get("".join(words[:1]), "").split()]
    for place, word in enumerate(takewhile(lambda word: word != "--", words)):
        prefix, equals, value = word.partition("=")
        fitting = [flag for flag in flags if flag.startswith(prefix)]
        if len(fitting) == 1:
            words[place] = fitting[0] + equals + value
    return words


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    args = _parser().parse_args(_spelt_out(list(sys.argv[1:] if argv is None else argv)))
    try:
        return args.run(args)
    except BrokenPipeError:  # Whoever was reading has stopped, and the work is not done.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (OSError, ValueError) as error:
        # A message may quote a user's file, whose control characters must not reach the terminal.
        message = re.sub(r"[\0-\t\v-\x1f\x7f-\x9f]", "?", str(error))
        print(f"tailquant: {message}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("tailquant: interrupted.", file=sys.stderr)
        return 130

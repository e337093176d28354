"""Open built pages in headless Chromium, over loopback, and report what a reader would meet."""

import os
import re
import shutil
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

from playwright.sync_api import Browser, Error, Page, Route, sync_playwright

from . import BuildError
from .gestures import contents_faults, copy_faults, download_faults, fold_faults

PHONE_WIDTH, LAPTOP_WIDTH, PAPER_WIDTH = 375, 1280, 718  # The last is A4 within its margins.
INSPECT = Path(__file__).with_name("inspect.js").read_text(encoding="utf-8")
CUT_TABLES = Path(__file__).with_name("tables.js").read_text(encoding="utf-8")
# What a student might search for, and the page that should come first.
SEARCHES = {
    "Kupiec": "backtesting",
    "Kupiec POF test": "backtesting",
    "CAViaR": "caviar",
    "lasso": "lasso",
    "pinball": "comparing",
    "Viterbi": "hmm",
    "CVaR": "value-at-risk",
    "exceptions": "value-at-risk",
    "what is VaR": "value-at-risk",
    "How do I calculate expected shortfall?": "value-at-risk",
    "how many violations are too many": "backtesting",
    "stock split": "your-data",  # It is not in the glossary.
    "course plan": "instructors",
    "syllabus": "instructors",
    "how do I install it": "setup",
    "rolling_forecast": "api",
    "tq.backtest": "api",
    "tq.data.returns('SP500')": "api-data",
    "tq.models.GARCH": "api-models",
    "Kupiec constructor": "backtesting",  # Every JavaScript object has a property of this name.
}


class _QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, format: str, *args: object) -> None:
        pass


@contextmanager
def serve(folder: Path) -> Iterator[str]:
    """Serve a folder on a free loopback port, and yield its address."""
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(_QuietHandler, directory=folder)) as server:
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/"
        finally:
            server.shutdown()


def find_chromium() -> str | None:
    """Return the browser that CHROMIUM names, or else the first one on PATH."""
    names = ["chromium", "chromium-browser", "google-chrome", "chrome"]
    if chosen := os.environ.get("CHROMIUM"):
        names = [chosen]
    return next(filter(None, map(shutil.which, names)), None)


@contextmanager
def chromium() -> Iterator[Browser]:
    """Start the system's Chromium."""
    if (program := find_chromium()) is None:
        raise BuildError("Chromium was not found. Put it on PATH, or set CHROMIUM to its path.")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


def _keyboard_faults(tab: Page) -> list[str]:
    """Reach each slider by the Tab key, and see that the arrow keys redraw its figure."""
    faults = []
    for plot in tab.locator(".slider-plot:has(svg)").all():
        plot.evaluate("plot => { plot.tabIndex = -1; plot.focus(); }")
        tab.keyboard.press("Tab")
        drawn = set()
        for key in ("Home", "ArrowRight", "End"):
            tab.keyboard.press(key)
            drawn.add(plot.evaluate("plot => JSON.stringify(plot.data.map(line => line.y))"))
        if len(drawn) == 1:
            faults.append("a slider does not work from the keyboard")
    return faults


def _table_faults(tab: Page, width: int, medium: str) -> list[str]:
    """Only on a phone may a table need scrolling."""
    tab.set_viewport_size({"width": width, "height": 800})
    return [f"table cut off {medium}: {words}" for words in tab.evaluate(CUT_TABLES)]


def _print_faults(tab: Page) -> list[str]:
    """Lay the page out for paper from dark mode, and print it if it is the sheet."""
    tab.evaluate("Object.assign(document.documentElement.dataset, {mode: 'dark', theme: 'dark'})")
    tab.emulate_media(media="print")
    faults = _table_faults(tab, PAPER_WIDTH, "on paper")
    ink = tab.locator("article, body").last.evaluate("text => getComputedStyle(text).color")
    if max(map(int, re.findall(r"\d+", ink)[:3])) > 100:
        faults.append(f"from dark mode the page prints in {ink}")
    if tab.locator("#sheet").count():
        sides = len(re.findall(rb"/Type\s*/Page\b", tab.pdf(format="A4")))
        faults += [] if sides == 1 else [f"the sheet prints on {sides} sides of A4"]
    return faults


def search_faults(tab: Page, site: str, searches: dict[str, str]) -> list[str]:
    """Rank the results of each search, and report those that do not put the expected page first."""
    faults = []
    tab.goto(f"{site}search.html", timeout=120_000)
    for query, page in searches.items():
        try:
            results = tab.evaluate("q => Search._performSearch(...Search._parseQuery(q))", query)
            first = Path(results[-1][0]).name if results else "nothing"
        except Error:
            first = "a script error"
        if first != page:
            faults.append(f"a search for {query} puts {first} first, and not {page}")
    return faults


def visit(tab: Page, site: str, address: str, theme: bool = True) -> list[str]:
    """Use one page on a phone, then lay it out for a laptop and for paper. Return its faults.

    ``theme`` adds what is the same on every page: the list of contents, and the colours in print.
    """
    faults: list[str] = []

    def refuse(route: Route) -> None:
        faults.append(f"request to another host: {route.request.url}")
        route.abort()

    tab.route(lambda url: not url.startswith(site), refuse)
    tab.on("pageerror", lambda error: faults.append(f"script error: {error.message}"))
    tab.on("console", lambda m: faults.append(f"console: {m.text}") if m.type == "error" else None)
    tab.on("response", lambda r: faults.append(f"missing: {r.url}") if r.status >= 400 else None)
    tab.set_viewport_size({"width": PHONE_WIDTH, "height": 800})
    tab.goto(site + address, timeout=120_000)
    tab.evaluate("async () => { await window.MathJax?.startup?.promise; }")
    faults += fold_faults(tab) + download_faults(tab) + (contents_faults(tab) if theme else [])
    faults += tab.evaluate(INSPECT) + _keyboard_faults(tab) + copy_faults(tab)
    if tables := tab.locator("article table").count():
        faults += _table_faults(tab, LAPTOP_WIDTH, "on a laptop")
    return faults + (_print_faults(tab) if tables or theme else [])


def check_site(folder: Path, addresses: list[str]) -> dict[str, list[str]]:
    """Return the faults of each page that has any."""
    if not addresses:
        raise BuildError("There are no pages to check.")
    found = {}
    with serve(folder) as site, chromium() as browser:
        for count, address in enumerate(addresses, start=1):
            with browser.new_page() as tab:
                faults = visit(tab, site, address, theme=count == 1)
                if address.startswith("search.html"):
                    faults += search_faults(tab, site, SEARCHES)
                if faults:
                    found[address] = faults
            print(f"[{count}/{len(addresses)}] {address}: {len(faults) or 'no'} faults", flush=True)
    return found

"""Use a loaded page as a reader does, with the mouse, and report what does not work."""

import doctest
import re
from pathlib import PurePosixPath

from playwright.sync_api import Page

# Every solution, and the first fold of each other kind: code, a quiz's answer, a ledger.
_FOLDS = """() => {
  const all = (selector) => [...document.querySelectorAll(`article ${selector}`)];
  const others = all("details").filter((fold) => !fold.parentElement.closest(".toggle, details"));
  const first = (fold) => fold === others.find((other) => other.className === fold.className);
  return [...all(".admonition.toggle"), ...others.filter(first)];
}"""
_OPEN = """folds => folds.map(
  (fold) => fold.open ?? fold.children[1].checkVisibility({ visibilityProperty: true }),
)"""
# The middle of the longest run of words in a fold's title, or of its arrow.
_AIM = """(folds, [number, atArrow]) => {
  const title = folds[number].firstElementChild;
  title.scrollIntoView({ block: "center", behavior: "instant" });
  const texts = document.createTreeWalker(title, NodeFilter.SHOW_TEXT);
  const boxes = [];
  while (texts.nextNode()) {
    const range = new Range();
    range.selectNode(texts.currentNode);
    boxes.push(...range.getClientRects());
  }
  const arrow = atArrow && title.querySelector("svg")?.getBoundingClientRect();
  const { x, y, width, height } = arrow || boxes.sort((a, b) => b.width - a.width)[0];
  return { x: x + width / 2, y: y + height / 2, words: title.textContent.trim().slice(0, 60) };
}"""


def fold_faults(tab: Page) -> list[str]:
    """Open each fold by the words of its title, and close the first by its arrow."""
    faults, folds = [], tab.evaluate_handle(_FOLDS)
    before = folds.evaluate(_OPEN)
    for number, at_arrow in [(n, False) for n in range(len(before))] + [(0, True)] * bool(before):
        aim = folds.evaluate(_AIM, [number, at_arrow])
        tab.mouse.click(aim["x"], aim["y"])
        after = folds.evaluate(_OPEN)
        moved = [n for n, was_open in enumerate(before) if was_open != after[n]]
        if moved != [number]:
            effect = "moves another fold" if moved else "does nothing"
            faults.append(f"a click on {aim['words']!r} {effect}")
        before = after
    return faults


def contents_faults(tab: Page) -> list[str]:
    """Choose the last section in the page's own list of contents, and look for its heading."""
    toggle = tab.locator(".secondary-toggle:visible")
    if not toggle.count() or not tab.locator(".toc-h2").count():
        return []
    toggle.click()
    tab.locator("dialog[open] .toc-h2 > a").last.click()
    if tab.locator("dialog[open]").count():
        tab.locator("dialog[open]").evaluate("list => list.close()")  # for the checks that follow
        return ["the list of contents stays open over the section that was chosen"]
    return []


def copy_faults(tab: Page) -> list[str]:
    """Copy the longest example, and any other block with a line that looks like a prompt."""
    blocks = tab.locator("article div.highlight:has(> .copybtn)")
    texts = blocks.locator("> pre").all_text_contents()
    examples = [text for text in texts if text.startswith(">>>")]
    alike = [t for t in texts if t not in examples and re.search(r"^(>>>|\.\.\.)", t, re.MULTILINE)]
    faults = []
    for shown in sorted(examples, key=lambda text: ("\n... " in text, len(text)))[-1:] + alike:
        tab.context.grant_permissions(["clipboard-read", "clipboard-write"])
        blocks.nth(texts.index(shown)).locator("> .copybtn").click()
        copied, code = tab.evaluate("navigator.clipboard.readText()"), shown
        if shown in examples:
            code = "".join(step.source for step in doctest.DocTestParser().get_examples(shown))
        if re.findall(r".*\S", copied) != re.findall(r".*\S", code):
            faults.append(f"the copy button does not take just the code of {shown[:60]!r}")
    return faults


def download_faults(tab: Page) -> list[str]:
    """Each file in the download menu must be saved, and under a name of its own."""
    links = tab.locator(".dropdown-download-buttons a").evaluate_all(
        "all => all.map(link => [link.pathname, link.hasAttribute('download')])"
    )
    names = [PurePosixPath(path).name for path, _ in links]
    faults = [f"two downloads are called {name}" for name in set(names) if names.count(name) > 1]
    return faults + [f"no download attribute: {path}" for path, saved in links if not saved]

import base64
import io
import re
from pathlib import Path

import pandas as pd
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output
from PIL import Image

from book._tools import BuildError
from book._tools.browser import serve
from book._tools.pages import decks
from book._tools.slides import build_slides, write_slides
from book._tools.slides.check import check_slides, visit
from tailquant.plots import slider, table

OPENING = "---\nchapters: [one, two]\n---\n\n# Lecture\n\nNotes (1 min): Welcome.\n\n"
SOUND = """## Slope {glue:text}`slope:.2f`

$b = {glue:text}`one/n:d`$ costs \\$5.

. . .

Later.

Notes (2.5 min): Say $x^2$.

And more.

## Picture

```{figure} picture
```

|||

```{table} rates
:rows: b_2
:columns: High
```

Notes: Look.

## Slider

```{figure} moving
```

Notes: Move it.

## Code

```{equation} line
```

```{function} double
```

Notes: Read it.
"""


def named(name, data):
    metadata = {"mystnb": {"figure": {"name": name, "caption": "Of {glue:text}`n:d` days."}}}
    return new_code_cell(metadata=metadata, outputs=[new_output("display_data", data)])


def glued(**values):
    outputs = [
        new_output(
            "display_data",
            {"application/papermill.record/text/plain": repr(value)},
            metadata={"scrapbook": {"name": name, "mime_prefix": "application/papermill.record/"}},
        )
        for name, value in values.items()
    ]
    return new_code_cell(outputs=outputs)


@pytest.fixture(scope="module")
def chapters():
    Image.new("RGB", (900, 500), "grey").save(png := io.BytesIO(), "png")
    rates = pd.DataFrame({"Low": [1, 2], "High": [3, 4]}, index=["a", "b_2"])
    moving = slider({k: pd.Series([0, k]) for k in (1, 2)}, "k")
    one = [
        new_markdown_cell("# One\n\n$$\nw = 0\n$$\n\n$$\ny = a + bx,\n$$ (line)"),
        new_code_cell("def double(\n    x,\n):\n    return 2 * x\n\n\nprint(double(1))"),
        glued(slope=-1 / 3, n=250),
        named("picture", {"image/png": base64.b64encode(png.getvalue()).decode()}),
        named("rates", {"text/markdown": table(rates)._repr_markdown_()}),
        named("moving", moving._repr_mimebundle_()),
    ]
    return {"one": new_notebook(cells=one), "two": new_notebook(cells=[glued(n=500)])}


@pytest.fixture
def write(tmp_path, chapters):
    def deck(text, opening=OPENING):
        (tmp_path / "week-01.md").write_text(opening + text, encoding="utf-8")
        write_slides([tmp_path / "week-01.md"], tmp_path / "slides", chapters.get)
        return tmp_path / "slides/week-01.html"

    return deck


def test_a_deck_takes_its_contents_from_the_chapters(write):
    page = write(SOUND).read_text(encoding="utf-8")
    text = " ".join(re.sub("<[^>]*>", " ", page).split())
    for expected in [
        "Slope \N{MINUS SIGN}0.33",
        r"\(b = 250\) costs $5.",
        r"Say \(x^2\) . And more.",
        "High b_2 4 Of 250 days.",
        r"\[y = a + bx\]",
        "return 2 * x Week 1",
    ]:
        assert expected in text
    assert 'data-timing="150"' in page


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{glue:text}`slop:.2f`", "no number called 'slop'. The nearest: slope"),
        ("{glue:text}`two/slope`", "no number called 'slope'"),
        ("{glue:text}`n:d`", "Write one/n or two/n"),
        ("{glue:text}`slope:d`", "no format 'd'"),
        ("$x = {glue:text}`slope:.1%`$", "hides the rest"),
        ("{cite:t}`engle1982`", "cannot hold"),
        ("```{figure} rates\n```", "no figure called 'rates'"),
        ("```{table} nothing\n```", "no table called"),
        ("```{table} rates\n:rows: c\n```", "no row called 'c'"),
        ("```{table} rates\n:columns: Mid\n```", "no column called 'Mid'"),
        ("```{table} rates\n:row: a\n```", "no option"),
        ("```{equation} curve\n```", "no equation called"),
        ("```{function} triple\n```", "no function called"),
        ("```{note}\n```", "no directive called"),
        ("One\n. . .\nTwo", "between blank lines"),
        ("---", "alone divides slides"),
        ("# Another title", "begin each later slide"),
    ],
)
def test_a_wrong_name_or_mark_fails_the_build(write, text, message):
    with pytest.raises(BuildError, match=f"^week-01.md: .*{message}"):
        write(f"## Slide\n\n{text}\n\nNotes: Some.")


def test_a_deck_needs_its_chapters(write, small_book):
    with pytest.raises(BuildError, match="front matter"):
        write("# Lecture", opening="")
    root = small_book("1")
    with pytest.raises(BuildError, match="holds no week"):
        build_slides(root, root / "slides")
    (root / "book/slides").mkdir()
    (root / "book/slides/week-01.md").write_text(OPENING)
    with pytest.raises(BuildError, match="no chapter called 'one'"):
        build_slides(root, root / "slides")


def test_a_sound_deck_passes_and_works_from_the_keyboard(write, browser):
    with browser.new_context(offline=True) as context:
        tab = context.new_page()
        assert visit(tab, write(SOUND)) == []
        for key in ("Home", "Space"):
            tab.keyboard.press(key)
        assert not tab.locator(".fragment").is_visible()
        tab.keyboard.press("Space")
        tab.locator(".fragment").wait_for()
        tab.evaluate("Reveal.slide(3)")
        tab.keyboard.press("]")
        tab.wait_for_function("document.querySelector('.plot').data[0].y[1] == 2")
        with tab.expect_popup() as speaker:
            tab.keyboard.press("s")
        speaker.value.get_by_text("Move it.").wait_for()
        assert tab.evaluate("Reveal.getIndices().h") == 3


@pytest.mark.parametrize("from_disk", [True, False])
def test_the_speakers_slider_and_the_classes_move_together(write, browser, from_disk):
    def shows(k):
        for copy in (tab, preview):
            copy.wait_for_function(f"document.querySelector('.plot').data?.[0].y[1] == {k}")

    deck = write(SOUND)
    with serve(deck.parent) as site, browser.new_context() as context:
        tab = context.new_page()
        tab.goto(f"{deck.as_uri() if from_disk else site + deck.name}#/3")
        tab.evaluate("deckReady")
        tab.keyboard.press("]")
        with tab.expect_popup() as popup:
            tab.keyboard.press("s")
        speaker = popup.value
        preview = speaker.wait_for_selector("#current-slide iframe").content_frame()
        shows(2)
        speaker.keyboard.press("[")
        shows(1)
        box = preview.get_by_role("slider").bounding_box()
        speaker.mouse.click(box["x"] + 0.9 * box["width"], box["y"] + box["height"] / 2)
        shows(2)
        tab.keyboard.press("[")
        shows(1)


def test_slides_lead_back_to_the_book_if_it_is_there(write, browser, tmp_path):
    assert "The book" not in write(SOUND).read_text(encoding="utf-8")
    (front := tmp_path / "book/index.html").parent.mkdir()
    front.write_text("Front")
    deck = write(SOUND).as_uri()
    with browser.new_page() as tab:
        for slide, links in [(0, ["The book"]), (2, ["All slides", "Back to the book"])]:
            tab.goto(f"{deck}#/{slide}")
            tab.evaluate("deckReady")
            for words in links:
                tab.get_by_role("link", name=words).click()
            tab.wait_for_url(front.as_uri())


def test_the_front_page_and_each_week_of_the_plan_link_to_the_slides():
    root = Path(__file__).parents[2]
    assert "{slides}`" in (root / "book/index.md").read_text(encoding="utf-8")
    plan = (root / "book/appendix/instructors.md").read_text(encoding="utf-8")
    links = re.findall(r"^\| \{slides\}`Week (\d+) <(.+?)>`", plan, re.MULTILINE)
    assert links == [(str(week), deck.stem) for week, deck in enumerate(decks(root), start=1)]


def test_a_deck_prints_one_page_a_slide(write, browser):
    with browser.new_page() as tab:
        tab.goto(f"{write(SOUND).as_uri()}?print-pdf")
        tab.locator(".pdf-page").last.wait_for()
        assert len(re.findall(rb"/Type /Page\b", tab.pdf(prefer_css_page_size=True))) == 5


def test_each_check_can_fail(write, browser, tmp_path):
    with serve(tmp_path) as other:  # A loopback server plays the network.
        slides = [
            ("Line.\n\n" * 12, "overflows"),
            ("Line.\n\n. . .\n\n" * 12, "overflows"),
            ("$$\n" + "x + " * 40 + "x\n$$", "overflows"),
            ("```python\n" + "x" * 120 + "\n```", "overflows"),
            ("```{figure} picture\n```\n\n" + "Line.\n\n" * 6, "the figure is squeezed"),
            (r"$\nosuchmacro$", "maths error"),
            ("$q_{t$", "unrendered maths"),
            ("An open $q_t", "unrendered maths"),
        ]
        text = "".join(f"## S\n\n{body}\n\nNotes: Some.\n\n" for body, _ in slides)
        deck = write(f"{text}## Mute\n\n![A picture]({other}picture.png) ![Another](lost.png)")
        faults = "\n".join(check_slides(browser, [deck]))
    for number, (_, fault) in enumerate(slides, start=2):
        assert f"slide {number} (S): {fault}" in faults
    assert "(Mute): no speaker's notes" in faults
    assert f"request outside the slides' folder: {other}" in faults
    assert f"missing: {deck.with_name('lost.png').as_uri()}" in faults
    with pytest.raises(BuildError, match="not all there"):
        check_slides(browser, [tmp_path / "week-02.html"])

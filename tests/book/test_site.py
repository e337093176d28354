import re

import nbformat
import pytest
from playwright.sync_api import expect

from book._tools import BuildError
from book._tools.browser import check_site, search_faults, serve, visit
from book._tools.gestures import contents_faults

PAGE = "book/chapter.html"


@pytest.fixture(scope="module")
def site(sample_site):
    with serve(sample_site) as address:
        yield address


@pytest.fixture
def tab(browser):
    with browser.new_page() as tab:
        tab.set_default_navigation_timeout(120_000)
        yield tab


def style(rule):
    return f"<style>{rule}</style><h1>"


def spoil(old, new):
    return lambda route: route.fulfill(body=route.fetch().text().replace(old, new))


def text_of(sample_site, edition):
    notebook = nbformat.read(sample_site / f"notebooks/{edition}/01-chapter.ipynb", as_version=4)
    nbformat.validate(notebook)
    return "\n".join(cell.source for cell in notebook.cells)


def test_the_notebook_reads_without_myst(sample_site):
    text = text_of(sample_site, "with-solutions")
    for expected in [
        "Kupiec (1995) tests a quantile $q_t$, at a cost of <span>&#36;</span>5. See Bibliography",
        "equation (1.1), Figure 1.1 and Table 1.1.<sup>1</sup>",
        "\\{u < 0\\}) \\tag{1.1}\n$$",
        "> **Warning**\n> \n> Mind the *sign*:\n> \n> 1. left tail\n> 2. right tail",
        "The slope is \N{MINUS SIGN}0.33.",
        "**Table 1.1.** One number.",
        "**Exercise 1.1 (Doubling)**\n\nDouble the slope.",
        "<blockquote>\n\n**Definition: slope**\n\nThe **slope** is\n\n$$\nb = ",
        "> **Result: lines**\n> \n> A line has one slope, $b = \\Delta y$.",
        "> **C.** Three\n> \n> <details><summary>Choose C</summary>\n> \n> No. That is $y$",
        "Multiply by two.\nprint(2 * slope)",
        "<sup>1</sup> A footnote.",
        "Cited through Bab'yak (2023)",
        "[https://doi.org/10.3905/jod.1995.407942](https://doi.org/10.3905/jod.1995.407942)",
    ]:
        assert expected in text
    assert "assert" not in text
    assert "```{" not in text


def test_the_students_notebook_has_exercises_but_no_solutions(sample_site):
    text = text_of(sample_site, "without-solutions")
    assert "Double the slope.\n# Your solution" in text
    assert "Multiply" not in text
    assert "2 * slope" not in text


def test_a_sound_page_passes_and_its_slider_and_menu_work(tab, site):
    assert visit(tab, site, PAGE) == []
    tab.emulate_media(media="screen")
    tab.set_viewport_size({"width": 375, "height": 800})
    for x, k in [(20, 1), (240, 2)]:
        tab.get_by_role("slider", name="k").click(position={"x": x, "y": 14})
        tab.wait_for_function(f"document.querySelector('.slider-plot').data[0].y[1] == {k}")
        assert tab.locator(".slider-control").inner_text().strip() == f"k = {k}"
    expect(tab.locator(".scroll-hint:visible")).to_have_count(3)
    tab.set_viewport_size({"width": 1280, "height": 800})
    tab.wait_for_function("!document.querySelector('.scroll-hint:not([hidden])')")
    tab.set_viewport_size({"width": 375, "height": 800})
    tab.locator(".primary-toggle:visible").click()
    tab.locator("dialog[open]").get_by_role("link", name="Bibliography").click()
    tab.wait_for_url("**/bibliography.html")


def test_search_finds_a_chapter(tab, site):
    assert visit(tab, site, "search.html?q=slope") == []
    assert "A sample" in tab.locator("ul.search li a").first.inner_text()


def test_search_prefers_the_glossary_and_then_frequent_use(tab, site):
    searches = {"footnote": "index", "slopes": "chapter", "Gradients": "chapter"}
    assert search_faults(tab, site, searches) == []
    tab.goto(f"{site}search.html?q=What is a gradient?")
    assert tab.locator("ul.search li a").first.get_attribute("href").endswith("wide-things")


def test_search_knows_questions_other_names_and_the_library(tab, site):
    searches = {
        "What does steepness mean?": "chapter",
        "steepness gradient": "chapter",
        "how do I halve a slope": "chapter",
        "the opening words": "index",
        "tq.check_loss(returns, slope)": "index",
        "slope constructor": "chapter",
        **dict.fromkeys(["constructor", "toString", "__proto__", "???"], "nothing"),
    }
    assert search_faults(tab, site, searches) == []


def test_the_search_check_can_fail(tab, site):
    tab.route("**/search.js*", lambda route: route.fulfill(body=""))
    queries = ["gradient", "zebra", "constructor"]
    assert search_faults(tab, site, dict.fromkeys(queries, "chapter")) == [
        "a search for gradient puts index first, and not chapter",
        "a search for zebra puts nothing first, and not chapter",
        "a search for constructor puts a script error first, and not chapter",
    ]


def test_a_quiz_tells_nothing_until_the_keyboard_chooses(tab, site):
    tab.goto(site + PAGE)
    quiz, answers = tab.locator(".quiz"), tab.locator(".quiz details")
    looks = """all => all.flatMap(answer => [answer, answer.firstChild]).map(part => {
        const { color, background, border } = getComputedStyle(part);
        return [part.localName, color, background, border].join();
    })"""
    assert len(set(answers.evaluate_all(looks))) == 2
    assert not re.search(r"Yes\.|No\.", quiz.inner_text())
    quiz.locator("mjx-container").first.wait_for()
    quiz.locator("summary").first.focus()
    tab.keyboard.press("Tab")
    tab.keyboard.press("Enter")
    assert re.findall(r"Yes\.|No\.", quiz.inner_text()) == ["Yes."]


def test_dark_mode_follows_the_system_and_gives_way_on_paper(tab, site):
    tab.emulate_media(color_scheme="dark")
    tab.goto(site + PAGE)
    expect(tab.locator("html")).to_have_attribute("data-theme", "dark")
    tab.evaluate(
        "addEventListener('beforeprint', () => ink = document.documentElement.dataset.theme)"
    )
    tab.pdf()
    assert tab.evaluate("ink") == "light"
    expect(tab.locator("html")).to_have_attribute("data-theme", "dark")


def test_every_part_of_a_solutions_title_opens_it_and_no_other(tab, site):
    tab.goto(site + PAGE)
    first, second = tab.locator(".solution").all()
    assert not tab.locator(".solution > .admonition-title a").count()
    for part in ("mjx-container", "code", "svg"):
        for hidden in (False, True):
            second.locator(f".admonition-title {part}").click(force=True)
            expect(second.get_by_text("Divide by two.")).to_be_visible(visible=not hidden)
            expect(first.get_by_text("Multiply by two.")).to_be_hidden()


def test_a_section_chosen_on_a_phone_is_in_view(tab, site):
    tab.set_viewport_size({"width": 375, "height": 800})
    tab.goto(site + PAGE)
    assert contents_faults(tab) == []
    expect(tab.get_by_role("heading", name="A table that must shrink")).to_be_in_viewport()


def test_the_two_notebooks_are_saved_under_two_names(tab, site):
    tab.goto(site + PAGE)
    for edition in ("with-solutions", "without-solutions"):
        tab.get_by_label("Download this page").hover()
        with tab.expect_download() as download:
            tab.locator(f".btn-download-{edition}").click()
        assert download.value.suggested_filename == f"01-chapter-{edition}.ipynb"
        assert (b"Multiply" in download.value.path().read_bytes()) == (edition == "with-solutions")


def test_an_example_is_copied_without_its_prompts_and_output(tab, site):
    assert visit(tab, site, "book/index.html") == []
    tab.emulate_media(media="screen")
    tab.locator(".highlight-pycon .copybtn").click()
    assert tab.evaluate("navigator.clipboard.readText()").splitlines() == [
        "for k in (1, 2):",
        '    print(k, "...")',
        "",
        "k",
    ]
    tab.route("**/copybutton.js*", spoil(">>> |", "nothing|"))
    assert "copy button does not take" in "".join(visit(tab, site, "book/index.html"))


def test_a_page_of_code_passes(tab, site):
    assert visit(tab, site, "_modules/tailquant/core/rolling.html") == []


@pytest.mark.parametrize(
    ("entry", "code"),
    [
        ("tailquant.rolling_forecast", "def rolling_forecast("),
        ("tailquant.core.rolling.RollingFit.params", "def params("),
    ],
)
def test_an_entry_links_to_its_code_and_back(tab, sample_site, entry, code):
    page = (sample_site / "book/index.html").as_uri()
    tab.goto(page)
    tab.locator(f"[id='{entry}']").get_by_text("[source]").click()
    tab.wait_for_url("**/_modules/tailquant/core/rolling.html#*")
    expect(tab.locator(":target")).to_contain_text(code)
    tab.locator(":target > .viewcode-back").click()
    tab.wait_for_url(f"{page}#{entry}")


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ("<h1>", "<script>nothing()</script><h1>", "script error"),
        (r"\(q_t\)", r"\(\nosuchmacro\)", r"Undefined control sequence \nosuchmacro"),
        (r"\(q_t\)", r"\(q_{t\)", "unrendered maths"),
        ("tex-chtml.js", "../doctools.js?", "unrendered maths"),
        ("The slope is", "The slope $q_t$ is", "unrendered maths or markup"),
        ("<h1>", '<img src="{other}_static/favicon.svg"><h1>', "request to another host"),
        ("<h1>", '<img src="chapter.html"><h1>', "broken image"),
        ("<h1>", '<a href="nowhere.html">x</a><h1>', "broken link"),
        ("<h1>", '<p style="width: 500px">x</p><h1>', "overflow at phone width"),
        ("sliders.js", "favicon.svg?", "slider was not drawn"),
        ("<h1>", style(".slider-control input {visibility: hidden}"), "from the keyboard"),
        ("wide.js", "favicon.svg?", "equation cut off"),
        ("<h1>", style(".scroll-hint {display: none !important}"), "table cut off"),
        ("<h1>", style("mjx-container {overflow: hidden !important}"), "equation cut off"),
        ("<h1>", style("caption {max-width: none !important}"), "caption cut off"),
        ("<h1>", '<b class="scroll-hint">Scroll</b><h1>', "needless hint"),
        ("<h1>", '<p id="sheet" style="height: 40cm"></p><h1>', "the sheet prints on"),
        (
            "Solution to",
            '<b style="pointer-events: auto">The words that a reader aims at</b>',
            "click",
        ),
        ("/theme.js", "/favicon.svg?", "contents stays open"),
        ("/theme.js", "/favicon.svg?", "from dark mode the page prints in"),
        ("-without-solutions.ipynb", "-with-solutions.ipynb", "two downloads are called"),
        ("download target", "target", "no download attribute"),
        ("<h1>", style("table {--fit: 1}"), "table cut off on a laptop"),
        ("<h1>", style("@media print {table {min-width: 30cm}}"), "table cut off on paper"),
    ],
)
def test_each_check_can_fail(tab, site, sample_site, old, new, fault):
    page = (sample_site / PAGE).read_text(encoding="utf-8")
    assert old in page
    with serve(sample_site) as other:  # A second loopback server plays the other host.
        spoilt = page.replace(old, new.replace("{other}", other))
        (sample_site / "book/spoilt.html").write_text(spoilt, encoding="utf-8")
        assert fault in "\n".join(visit(tab, site, "book/spoilt.html"))


def test_a_missing_page_is_a_fault(tab, site):
    assert f"missing: {site}nowhere.html" in visit(tab, site, "nowhere.html")


def test_checking_no_pages_fails(tmp_path):
    with pytest.raises(BuildError, match="no pages"):
        check_site(tmp_path, [])

"""Turn one week's Markdown into slides. CONTRIBUTING.md gives the syntax."""

import json
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Any

import yaml
from markdown_it import MarkdownIt
from markdown_it.token import Token
from mdit_py_plugins.dollarmath import dollarmath_plugin
from mdit_py_plugins.front_matter import front_matter_plugin
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

from .. import BuildError, claims
from .chapter import Chapter, cut_table, shown, unknown

PLOTLY = "application/vnd.plotly.v1+json"
_OPTIONS = {"figure": [], "table": ["rows", "columns"], "equation": [], "function": []}
_NOTES = re.compile(r"Notes(?: \((\d+(?:\.\d+)?) min\))?:\s*")
_PAUSE, _COLUMN = ". . .", "|||"


@dataclass
class Slide:
    """A slide's parts, as HTML, and the time that it should take."""

    title: str
    body: str
    notes: str
    minutes: float


def _maths(tex: str, options: dict[str, Any]) -> str:
    if re.search(r"(?<!\\)%", tex):
        raise BuildError(rf"In maths write \%, as % hides the rest of the line: {tex}")
    return escape(rf"\[{tex}\]" if options["display_mode"] else rf"\({tex}\)")


def _code(source: str, language: str = "python") -> str:
    coloured = highlight(source, PythonLexer(), HtmlFormatter(nowrap=True, noclasses=True))
    return f"<pre>{coloured if language == 'python' else escape(source)}</pre>"


def _split(tokens: list[Token], marker: str) -> list[list[Token]]:
    """Divide at each paragraph that holds only the marker."""
    places = [i for i, t in enumerate(tokens) if t.content == marker and t.level == 1]
    starts, ends = [0, *(i + 2 for i in places)], [*(i - 1 for i in places), len(tokens)]
    return [tokens[start:end] for start, end in zip(starts, ends, strict=True)]


class Deck:
    """One lecture. ``load`` returns an executed chapter, given its file's stem."""

    def __init__(self, source: Path, load: Callable[[str], Chapter]) -> None:
        self.name, self._load = source.stem, load
        self._parser = MarkdownIt("commonmark", {"html": False, "typographer": True})
        self._parser.enable(["table", "smartquotes"]).use(front_matter_plugin)
        self._parser.use(dollarmath_plugin, allow_digits=False, renderer=_maths, double_inline=True)
        self._parser.add_render_rule("fence", lambda _, tokens, i, *rest: self._fence(tokens[i]))
        try:
            self._read(source.read_text(encoding="utf-8-sig"))
        except BuildError as error:
            raise BuildError(f"{source.name}: {error}") from None

    def _read(self, text: str) -> None:
        try:
            self._chapters = [*yaml.safe_load(self._parser.parse(text)[0].content)["chapters"]]
        except (yaml.YAMLError, LookupError, TypeError):
            raise BuildError("Begin with front matter such as `chapters: [returns]`.") from None
        self.reading = [self._load(stem).title for stem in self._chapters]
        tokens = self._parser.parse(self._fill(text, self._chapters))[1:]
        starts = [
            place
            for place, token in enumerate(tokens)
            if token.type == "heading_open" and token.markup in ("#", "##") and not token.level
        ]
        if starts[:1] != [0] or [i for i in starts if tokens[i].markup == "#"] != [0]:
            raise BuildError("Open with `# The title`, and begin each later slide with `## `.")
        ends = [*starts[1:], len(tokens)]
        self.slides = [self._slide(tokens[a:b]) for a, b in zip(starts, ends, strict=True)]

    def _find(self, kind: str, name: str, stems: Sequence[str]) -> tuple[str, Any]:
        """Return the chapter that has this thing, and the thing. ``stem/name`` names a chapter."""
        if "/" in name:
            stem, _, name = name.partition("/")
            stems = [stem]
        offers = {stem: self._load(stem).named[kind] for stem in stems}
        homes = [stem for stem in stems if name in offers[stem]]
        if not homes:
            raise unknown(kind, name, {key for offer in offers.values() for key in offer})
        if len(homes) > 1:
            raise BuildError(f"Write {' or '.join(f'{stem}/{name}' for stem in homes)}.")
        return homes[0], offers[homes[0]][name]

    def _fill(self, text: str, stems: Sequence[str]) -> str:
        """Put in the glued numbers before the text is parsed, so that maths may hold them too."""

        def number(role: re.Match[str]) -> str:
            if role[1] != "glue:text":
                raise BuildError(f"A slide, or its caption, cannot hold {role[0]}.")
            key, _, spec = role[2].partition(":")
            home, _, name = key.rpartition("/")
            chapters = [self._load(stem) for stem in ([home] if home else stems)]
            lacking = not any(name in chapter.named["number"] for chapter in chapters)
            if lacking and not all(chapter.whole for chapter in chapters):
                return claims.MISSING
            value = self._find("number", key, stems)[1]
            try:
                return re.sub(r"^-(?=\d)", "\N{MINUS SIGN}", format(value, spec))
            except ValueError:
                raise BuildError(f"{key} is {value!r}, which has no format '{spec}'.") from None

        return re.sub(r"\{([a-z][\w:]*)\}`([^`\n]+)`", number, text)

    def _html(self, tokens: list[Token]) -> str:
        return self._parser.renderer.render(tokens, self._parser.options, {})

    def _slide(self, tokens: list[Token]) -> Slide:
        title, body, notes, minutes = self._html(tokens[1:2]), tokens[3:], "", 0.0
        for place, token in enumerate(body):
            if token.type == "inline" and (found := _NOTES.match(token.content)):
                if token.level > 1 or place == 0 or body[place - 1].type != "paragraph_open":
                    continue
                rest = self._parser.render(token.content[found.end() :])
                notes, minutes = rest + self._html(body[place + 2 :]), float(found[1] or 0)
                body = body[: place - 1]
                break
        for token in body:
            lines = token.content.splitlines() if token.type == "inline" else []
            stray = {_PAUSE, _COLUMN} & set(lines) and (len(lines) > 1 or token.level > 1)
            if stray or token.type == "hr":
                raise BuildError(
                    f"In '{tokens[1].content}': `{_PAUSE}` and `{_COLUMN}` stand between blank "
                    "lines, and `## ` alone divides slides."
                )
        columns = []
        for column in _split(body, _COLUMN):
            first, *later = map(self._html, _split(column, _PAUSE))
            steps = "".join(f'<div class="fragment">{step}</div>' for step in later)
            columns.append(f'<div class="column">{first}{steps}</div>')
        return Slide(title, "".join(columns), notes, minutes)

    def _fence(self, token: Token) -> str:
        directive = re.fullmatch(r"\{(.*)\} *(.*)", token.info.strip())
        if not directive:
            return _code(token.content, token.info.strip())
        kind, name = directive.groups()
        if kind not in _OPTIONS:
            raise unknown("directive", kind, _OPTIONS)
        option = re.compile(r"^:([\w-]+):(.*)$", re.MULTILINE)
        options = {
            key: [part.strip() for part in value.split(";")]
            for key, value in option.findall(token.content)
        }
        if wrong := [key for key in options if key not in _OPTIONS[kind]]:
            raise unknown(f"option of {{{kind}}}", wrong[0], _OPTIONS[kind])
        stem, thing = self._find(kind, name, self._chapters)
        caption = option.sub("", token.content).strip()
        if kind == "equation":
            html = self._parser.render(f"$$\n{thing}\n$$")
        elif kind == "function":
            html = _code(thing)
        else:
            details = thing.metadata.mystnb
            caption = caption or self._fill(details.figure.get("caption", ""), [stem])
            html = self._table(thing, options) if kind == "table" else self._figure(thing)
        caption = f"<figcaption>{self._parser.renderInline(caption)}</figcaption>" * bool(caption)
        return f'<figure class="{kind}">{html}{caption}</figure>'

    def _table(self, cell: Any, options: dict[str, list[str]]) -> str:
        rows, columns = options.get("rows", []), options.get("columns", [])
        return self._parser.render(cut_table(shown(cell, "text/markdown"), rows, columns))

    def _figure(self, cell: Any) -> str:
        alt = escape(cell.metadata.mystnb.get("image", {}).get("alt", ""))
        if slider := shown(cell, PLOTLY):
            data = escape(json.dumps(slider, separators=(",", ":")))
            return f'<div class="plot" role="img" aria-label="{alt}" data-plot="{data}"></div>'
        return f'<img alt="{alt}" src="data:image/png;base64,{shown(cell, "image/png").strip()}">'

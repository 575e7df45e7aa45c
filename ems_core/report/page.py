"""One HTML file that opens offline. Every string is escaped, so users' text stays text."""

import json
import re
from collections.abc import Iterable, Sequence
from html import escape
from importlib.resources import files
from pathlib import Path
from typing import Any

from ems_core.languages import language_of, words_for
from ems_core.terminal import language as terminal_language
from ems_core.text import Text

Figure = dict[str, Any]
"""A Plotly figure as plain data: `data` and `layout`."""


def plotly_script() -> Path:
    """Plotly's script, as installed with its package."""
    return Path(str(files("plotly").joinpath("package_data", "plotly.min.js")))


def plot_text(text: str) -> str:
    """Users' text for a label in a figure, where Plotly would read tags and templates."""
    return escape(text, quote=False).replace("%{", "%\u200b{")


def _shared(name: str) -> str:
    """One of the dashboard's files. A script becomes part of the page's own, so it exports nothing."""
    return re.sub(r"^export ", "", files("ems_core").joinpath("web", "static", name).read_text("utf-8"), flags=re.M)


class Report:
    """A page built from top to bottom, in a language: by default that of the running command.

    Its sentences, headings and axis titles are translated. The title, a cell or a line's name may be somebody's own
    words, and is translated only if it is a `Text`.
    """

    def __init__(self, title: str | Text, subtitle: str = "", language: str | None = None) -> None:
        self._language = language_of(language or terminal_language())
        self._title = self._shown(title)
        self._overviews: list[dict[str, Any]] = []
        self._body = [f"<h1>{escape(self._title)}</h1><p class='subtitle'>{self._said(subtitle)}</p>"]
        self._figures: list[Figure] = []

    def _shown(self, thing: object) -> str:
        return thing.render(self._language) if isinstance(thing, Text) else str(thing)

    def _said(self, sentence: str) -> str:
        return escape(Text(sentence).render(self._language))

    def _plain(self, thing: Any) -> Any:
        return plot_text(self._shown(thing)) if isinstance(thing, Text) else thing.tolist()

    def heading(self, text: str) -> None:
        """Add a heading."""
        self._body.append(f"<h2>{self._said(text)}</h2>")

    def paragraph(self, text: str) -> None:
        """Add a paragraph."""
        self._body.append(f"<p>{self._said(text)}</p>")

    def code(self, text: str) -> None:
        """Add text in a fixed-width block."""
        self._body.append(f"<pre>{escape(text)}</pre>")

    def warnings(self, texts: Iterable[str]) -> None:
        """Add a marked paragraph for each warning."""
        self._body += [f"<p class='warning'>{self._said(text)}</p>" for text in texts]

    def tiles(self, figures: Iterable[tuple[str, str | Text]]) -> None:
        """Headline figures, as (label, value)."""
        tiles = "".join(
            f"<div><b>{escape(self._shown(value))}</b>{self._said(label)}</div>" for label, value in figures
        )
        self._body.append(f"<div class='tiles'>{tiles}</div>")

    def table(self, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        """Add a table."""
        head = "".join(f"<th scope='col'>{self._said(heading)}</th>" for heading in headings)
        cells = ("".join(f"<td>{escape(self._shown(cell))}</td>" for cell in row) for row in rows)
        body = "".join(f"<tr>{row}</tr>" for row in cells)
        self._body.append(
            f"<div class='scroll' tabindex='0'><table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>"
        )

    def figure(self, figure: Figure) -> None:
        """Add a figure; it may hold numpy arrays. Pass users' text in it through `plot_text`."""
        self._body.append(f"<div class='figure' id='figure-{len(self._figures)}'></div>")
        layout = dict(figure.get("layout", {}))
        for key, axis in layout.items():
            title = axis.get("title") if "axis" in key and isinstance(axis, dict) else None
            if isinstance(title, dict) and isinstance(title.get("text"), str):
                layout[key] = axis | {"title": title | {"text": Text(title["text"]).render(self._language)}}
        self._figures.append(figure | {"layout": layout})

    def notes(self, heading: str, texts: Sequence[str]) -> None:
        """Internal. Add what few readers need, folded away."""
        if texts:
            items = "".join(f"<li>{self._said(text)}</li>" for text in texts)
            self._body.append(f"<details><summary>{self._said(heading)}</summary><ul>{items}</ul></details>")

    def timeline(self, overview: dict[str, Any]) -> None:
        """Internal. Add the dashboard's timeline and table of runs."""
        self._body.append(f"<div id='timeline-{len(self._overviews)}'></div>")
        self._overviews.append(overview)

    def write(self, path: Path) -> None:
        """Write the page, with its styles and scripts inside it."""
        style, script = (files(__package__).joinpath(name).read_text("utf-8") for name in ("report.css", "report.js"))
        content: dict[str, Any] = {"figures": self._figures, "overviews": self._overviews, "language": self._language}
        if self._overviews:
            style += _shared("timeline.css")
            script = _shared("kit.js") + _shared("timeline.js") + script
            content["words"] = words_for(script, self._language)
        data = json.dumps(content, default=self._plain, separators=(",", ":")).replace("<", "\\u003c")
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("w", encoding="utf-8") as page:
            page.write(f"<!doctype html><html lang='{escape(self._language)}'><head><meta charset='utf-8'>")
            page.write("<link rel='icon' href='data:,'>")
            page.write("<meta name='viewport' content='width=device-width, initial-scale=1'>")
            page.write(f"<title>{escape(self._title)}</title><style>{style}</style></head><body><main>")
            page.write("\n".join(self._body) + "</main><script>")
            page.write(plotly_script().read_text("utf-8"))
            page.write(f"</script><script>const report = {data};\n{script}</script></body></html>\n")

"""The frame of every HTML report: one file, with nothing to fetch and no script but the search box's.

Each function takes plain text and escapes it. Only an `Html`, which these functions return, passes as markup.
"""

from __future__ import annotations

import base64
import hashlib
import html
import re
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Literal

from pointplace.base.version import VERSION
from pointplace.report.visible import visible

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Tone = Literal["good", "warning", "bad"]

# It reads the rows' text, and writes only text. A match keeps its neighbours in view, since they place it.
_SEARCH = """
const box = document.querySelector('.search'), [input, note] = box.children;
const frame = box.nextElementSibling, rows = [...frame.querySelectorAll('tbody tr')];
const names = rows.map(row => row.cells[0].textContent.toLowerCase());
input.addEventListener('input', () => {
  const wanted = input.value.trim().toLowerCase();
  const found = names.map(name => wanted !== '' && name.includes(wanted));
  const count = found.filter(Boolean).length;
  rows.forEach((row, i) => {
    row.classList.toggle('found', found[i]);
    const beside = count <= 3 && found.slice(Math.max(0, i - 2), i + 3).includes(true);
    row.hidden = wanted !== '' && !found[i] && !beside;
  });
  note.textContent = wanted === '' ? '' : `${count} of ${rows.length} match`;
  frame.scrollTop = 0;
});
"""
_SEARCH_HASH = base64.b64encode(hashlib.sha256(_SEARCH.encode()).digest()).decode()
_POLICY = f"default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'sha256-{_SEARCH_HASH}'"
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2127; background: #fff; max-width: 62rem;
       margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere }
h1 { font-size: 1.6rem; margin-bottom: .6rem }
h2 { font-size: 1.2rem; margin-top: 2.2rem; border-bottom: 1px solid #d8dde3 }
.good, .warning, .bad { padding: .6rem .9rem; border-left: 4px solid }
.good { background: #e9f6f1; border-color: #009e73 }
.warning { background: #fdf4e0; border-color: #e69f00 }
.bad { background: #fbeae2; border-color: #d55e00 }
.table { overflow-x: auto; margin: 1rem 0 }
.long { max-height: 32rem; overflow-y: auto; border: 1px solid #d8dde3 }
.long th { position: sticky; top: 0; background: #f3f5f7 }
.long table { width: 100% }
.found { background: #fdf4e0; font-weight: 600 }
.search input { font: inherit; padding: .3rem .6rem; width: 18rem; max-width: 80%; margin-right: .8rem }
nav { display: flex; flex-wrap: wrap; gap: 0 1.1rem; font-size: .88rem; padding: .3rem 0 }
a { color: #0072b2 }
header p { margin: 0 }
@media screen and (min-width: 900px) and (min-height: 500px) {
  header { position: sticky; top: 0; z-index: 1; background: #fff; border-bottom: 1px solid #d8dde3 }
  section { scroll-margin-top: 10rem }
}
table { border-collapse: collapse; font-size: .9rem; font-variant-numeric: tabular-nums }
th, td { padding: .2rem .5rem; text-align: left; border-bottom: 1px solid #e6e9ed; overflow-wrap: normal }
th { border-bottom-color: #8b949e }
td { white-space: pre-wrap }
.number { text-align: right; white-space: nowrap }
figure { margin: 1.2rem 0; break-inside: avoid }
img { max-width: 100% }
summary { cursor: pointer; font-weight: 600; margin-top: .8rem }
figcaption, footer { color: #57606a; font-size: .88rem }
footer { margin-top: 3rem }
"""


class Html(str):
    """Markup in which all text is already escaped."""


def escape(text: object) -> Html:
    return text if isinstance(text, Html) else Html(html.escape(visible(str(text))))


def join(blocks: Iterable[object]) -> Html:
    return Html("\n".join(map(escape, blocks)))


def paragraph(text: str, tone: Tone | None = None) -> Html:
    """With a tone, it stands out in a coloured box."""
    return Html(f'<p class="{tone}">{escape(text)}</p>' if tone else f"<p>{escape(text)}</p>")


def bullets(items: Iterable[str]) -> Html:
    return Html("<ul>" + "".join(f"<li>{escape(item)}</li>" for item in items) + "</ul>")


def section(title: str, *blocks: str) -> Html:
    return Html(f'<section id="{_anchor(title)}"><h2>{escape(title)}</h2>\n{join(blocks)}</section>')


def contents(titles: Iterable[str]) -> Html:
    """A link to each of these sections."""
    return Html(
        "<nav>" + "".join(f'<a href="#{_anchor(own)}">{escape(own)}</a>' for own in titles) + "</nav>"
    )


def pinned(*blocks: str) -> Html:
    """Blocks that stay at the top of a wide window while the page scrolls."""
    return Html(f"<header>{join(blocks)}</header>")


def search_box(hint: str) -> Html:
    """Filters the table that follows it by its first column. A page may have one."""
    box = f'<input type="search" placeholder="{escape(hint)}" aria-label="{escape(hint)}"><output></output>'
    return Html(f'<script type="module">{_SEARCH}</script><div class="search">{box}</div>')


def folded(summary: str, *blocks: str, start_open: bool = False) -> Html:
    """Blocks that the reader can show or hide."""
    tag = "<details open>" if start_open else "<details>"
    return Html(f"{tag}<summary>{escape(summary)}</summary>\n{join(blocks)}</details>")


def table(
    header: Sequence[str],
    rows: Iterable[Sequence[object]],
    numeric: Iterable[int] = (),
    scrolls: bool = False,
) -> Html:
    """Floats get six digits, and None an empty cell. Numbers and the columns in `numeric` align right.

    A table that `scrolls` does so in a box, under its header.
    """
    body = list(rows)
    right = set(numeric) | {i for row in body for i, cell in enumerate(row) if isinstance(cell, int | float)}

    def line(tag: str, row: Sequence[object]) -> str:
        opening = (f'<{tag} class="number">' if i in right else f"<{tag}>" for i in range(len(row)))
        cells = (f"{start}{escape(_cell(cell))}</{tag}>" for start, cell in zip(opening, row, strict=True))
        return f"<tr>{''.join(cells)}</tr>\n"

    head = f"<thead>{line('th', header)}</thead>" if header else ""
    lines = "".join(line("td", row) for row in body)
    return Html(f'<div class="table{" long" * scrolls}"><table>{head}<tbody>{lines}</tbody></table></div>')


def picture(figure: Figure, caption: str) -> Html:
    """As an SVG image, whose text the browser sets in its own fonts, whatever the script."""
    from pointplace.report.figures import render

    data = base64.b64encode(render(figure, "svg")).decode()
    image = f'<img alt="{escape(caption)}" src="data:image/svg+xml;base64,{data}">'
    return Html(f"<figure>{image}<figcaption>{escape(caption)}</figcaption></figure>")


def page(title: str, *blocks: str) -> str:
    """The whole document, to be written as UTF-8."""
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<title>{escape(title)}</title>
<style>{_STYLE}</style>
</head>
<body>
<h1>{escape(title)}</h1>
{join(blocks)}
<footer>Made by pointplace {VERSION}.</footer>
</body>
</html>
"""


def _anchor(title: str) -> str:
    return re.sub(r"[^a-z0-9]+", "-", title.lower())


def _cell(value: object) -> object:
    if isinstance(value, float):
        return f"{value:.6g}"
    if isinstance(value, int) and not isinstance(value, bool):
        return f"{value:,}"
    return "" if value is None else value

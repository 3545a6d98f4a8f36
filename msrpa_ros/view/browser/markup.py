"""The panel's HTML. Text enters it only here, and escaped, so that users' names stay text."""

from collections.abc import Iterable
from html import escape

from msrpa_ros.view.browser.legend import Entry

#: viser's buttons have one size, and ours is the only red one. When the server has gone, viser
#: fades the panel; a `final` text says that it is over, and must stay readable.
STYLE = """<style>
button[style*='red'] {height:4rem!important; font-size:1.8rem!important}
div:has(.msrpa.final) {opacity:1!important}
.msrpa {margin:0.3em 0.8em; font-size:0.85em; line-height:1.35; overflow-wrap:anywhere}
.msrpa.small {font-size:0.78em; color:#555}
.msrpa.heading {margin-top:0.8em; font-weight:700}
.msrpa.box {padding:0.5em 0.7em; border-radius:4px; font-size:0.92em; background:#eef1f4}
.msrpa.final {pointer-events:auto; user-select:text}
.msrpa.final p {margin:0.4em 0; font-size:0.92em}
.msrpa.chart {display:block; width:calc(100% - 1.6em)}
.msrpa.good {color:#14532d; background:#e3f4e6}
.msrpa.bad {color:#b91c1c}
.msrpa.box.bad {background:#fdeaea}
.msrpa.entry {display:flex; margin-block:0.15em; font-size:0.78em}
.msrpa .symbol {display:flex; flex:none; gap:1px; width:38px; height:1.35em; margin-right:6px;
  align-items:center; justify-content:center}
.msrpa i {background:currentColor}
.msrpa .ball {width:12px; height:12px; border-radius:50%}
.msrpa .dot {width:6px; height:6px; border-radius:50%}
.msrpa .disc {width:24px; height:14px; border-radius:50%; opacity:0.6}
.msrpa .pole {width:3px; height:15px}
.msrpa .line {width:24px; height:1px}
.msrpa .stroke {width:24px; height:3px; opacity:0.7}
.msrpa .block {width:24px; height:8px}
.msrpa .arrow {width:24px; height:10px;
  clip-path:polygon(0 35%,65% 35%,65% 0,100% 50%,65% 100%,65% 65%,0 65%)}
</style>"""


def paragraph(text: str, *looks: str) -> str:
    """Return `text` in the `looks` that STYLE has as classes; nothing if it is empty.

    >>> paragraph("a < b", "bad")
    '<p class="msrpa bad">a &lt; b</p>'
    """
    return text and f'<p class="{escape(" ".join(("msrpa", *looks)))}">{escape(text)}</p>'


def last_words(text: str) -> str:
    """Return a box with the lines of `text`, which stays readable when the server has gone."""
    return f'<div class="msrpa box final">{"".join(map(paragraph, text.splitlines()))}</div>'


def legend_rows(entries: Iterable[Entry]) -> str:
    rows = []
    for symbol, colours, name, meaning in entries:
        inks = (",".join(str(round(255 * part)) for part in colour) for colour in colours)
        marks = "".join(f'<i class="{symbol}" style="color:rgb({ink})"></i>' for ink in inks)
        words = f"<b>{escape(name)}</b>{meaning and ': '}{escape(meaning)}"
        rows.append(
            f'<p class="msrpa entry"><span class="symbol">{marks}</span><span>{words}</span></p>'
        )
    return "".join(rows)

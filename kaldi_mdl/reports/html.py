"""Self-contained pages. Users' text is escaped here, or set as plain text by the page's script."""

from __future__ import annotations

import base64
import hashlib
import json
import re
from html import escape
from pathlib import Path

from kaldi_mdl.reports.overview import Overview
from kaldi_mdl.reports.verdicts import Summary

_PARTS = Path(__file__).resolve().parent / "page"
_SCRIPTS = ("model.js", "questions.js", "trees.js", "size.js", "summaries.js")
# What a sentence asks the reader to type. It is set apart, so that it can be copied whole.
_COMMAND = re.compile(
    r'(export \w+=".*?"|kaldi-mdl report WITHOUT WITH page\.html|--reference_directory)'
)


def page(summary: Summary, description: dict[str, object]) -> bytes:
    """About one tree. `description` is what page_data.describe gives."""
    script = "".join((_PARTS / name).read_text(encoding="utf-8") for name in _SCRIPTS)
    data = json.dumps(description, separators=(",", ":"))
    return _filled(
        "page.html",
        summary=_summary(summary),
        script=script,
        hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        data=data.replace("<", "\\u003c"),  # so that no name can close the element
    )


def overview_page(overview: Overview) -> bytes:
    def row(tag: str, cells: list[str]) -> str:
        kinds = ["label"] * overview.labels + ["figure"] * (len(cells) - overview.labels)
        pairs = zip(kinds, map(escape, cells), strict=True)
        return "<tr>" + "".join(f'<{tag} class="{k}">{text}</{tag}>' for k, text in pairs) + "</tr>"

    groups = ("".join(row("td", cells) for cells in group) for group in overview.groups)
    return _filled(
        "overview.html",
        title=escape(overview.title),
        summary=_summary(overview.summary),
        head=row("th", overview.headings),
        stages="\n".join(f"<tbody>{rows}</tbody>" for rows in groups),
    )


def _summary(summary: Summary) -> str:
    def paragraphs(sentences: list[str]) -> str:
        return "".join(f"<p>{_with_commands(sentence)}</p>" for sentence in sentences)

    return (
        f'<div id="findings"><h2>In short</h2>{paragraphs(summary.findings)}</div>\n'
        '<div id="next"><h2>What to do next</h2>'
        f"{paragraphs(summary.next_steps or ['Nothing here calls for a change.'])}</div>"
    )


def _with_commands(sentence: str) -> str:
    pieces = enumerate(map(escape, _COMMAND.split(sentence)))
    return "".join(f"<code>{piece}</code>" if number % 2 else piece for number, piece in pieces)


def _filled(template: str, **parts: str) -> bytes:
    parts["style"] = (_PARTS / "page.css").read_text(encoding="utf-8")
    text = (_PARTS / template).read_text(encoding="utf-8")
    return re.sub(r"\{\{(\w+)\}\}", lambda found: parts[found[1]], text).encode(errors="replace")

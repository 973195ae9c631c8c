"""Self-contained pages. Jinja escapes users' text, and the page's script sets it as plain text."""

import base64
import hashlib
import re
from pathlib import Path

import jinja2

from kaldi_mdl.reports.outlier_report import OutlierReport
from kaldi_mdl.reports.overview import Overview
from kaldi_mdl.reports.verdicts import Summary

_PARTS = Path(__file__).resolve().parent / "page"
_SCRIPTS = ("model.js", "questions.js", "trees.js", "size.js", "summaries.js")
_BEYOND_THE_OUTLIERS = 10  # rows
# What a sentence asks the reader to type. It is set apart, so that it can be copied whole.
_COMMAND = re.compile(
    r'(export \w+=".*?"|kaldi-mdl report WITHOUT WITH page\.html'
    r"|kaldi-mdl mfa train|kaldi-mdl enable path\.sh|--reference_directory)"
)


def page(summary: Summary, description: dict[str, object]) -> bytes:
    """Render the page of one tree. `description` is what page_data.describe gives."""
    script = "".join((_PARTS / name).read_text(encoding="utf-8") for name in _SCRIPTS)
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    return _filled("page.html", summary=summary, script=script, hash=digest, data=description)


def overview_page(overview: Overview) -> bytes:
    return _filled("overview.html", **overview._asdict())


def outliers_page(report: OutlierReport) -> bytes:
    rows = report.rows()[: len(report.outliers) + _BEYOND_THE_OUTLIERS]
    title = f"Recordings to check in {report.folder}"
    return _filled("outliers.html", title=title, summary=report.summary(), rows=rows)


def _filled(template: str, **parts: object) -> bytes:
    pages = jinja2.Environment(loader=jinja2.FileSystemLoader(_PARTS), autoescape=True)
    pages.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    text = pages.get_template(template).render(parts, split_at_commands=_COMMAND.split)
    return text.encode(errors="replace")

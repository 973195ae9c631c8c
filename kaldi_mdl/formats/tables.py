"""Tab-separated tables, which must open whole in `csv` and in a spreadsheet."""

import csv
import io
import re
from collections.abc import Iterable

# Alone, these signs are text. So is X-SAMPA's schwa, unless it could call a function.
_FORMULA = re.compile(r"[=+-].|@.*\(")


def as_text(name: str) -> str:
    """Add an apostrophe to a name that a spreadsheet would take for a formula."""
    return f"'{name}" if _FORMULA.match(name) else name


def table_lines(rows: Iterable[Iterable[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(rows)
    return text.getvalue()


def encode_table(rows: Iterable[Iterable[object]]) -> bytes:
    """Make a file for a spreadsheet. Without a byte-order mark, Excel garbles phonetic symbols."""
    return table_lines(rows).encode("utf-8-sig", "replace")

"""One self-contained page about a tree. The page's script builds it from JSON, as plain text."""

from __future__ import annotations

import base64
import hashlib
import json
import re
from pathlib import Path

_PARTS = Path(__file__).resolve().parent / "page"
_SCRIPTS = ("model.js", "questions.js", "trees.js", "size.js", "summaries.js")


def page(description: dict[str, object]) -> bytes:
    """`description` is what page_data.describe gives."""
    script = "".join((_PARTS / name).read_text(encoding="utf-8") for name in _SCRIPTS)
    data = json.dumps(description, separators=(",", ":"))
    parts = {
        "style": (_PARTS / "page.css").read_text(encoding="utf-8"),
        "script": script,
        "hash": base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        "data": data.replace("<", "\\u003c"),  # so that no name can close the element
    }
    template = (_PARTS / "page.html").read_text(encoding="utf-8")
    return re.sub(r"\{\{(\w+)\}\}", lambda found: parts[found[1]], template).encode()

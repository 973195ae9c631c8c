"""Reading text as editors and Praat save it, and refusing what cannot be used."""

import codecs
import sys
import unicodedata
from pathlib import Path
from typing import NoReturn


def refuse(place: object, cause: str, cure: str) -> NoReturn:
    sys.exit(f"{place}: {cause}; {cure}")


def read_text(path: Path) -> str:
    """UTF-8 or UTF-16, with any line ends. Accents are composed, so that equal words compare so."""
    try:
        data = path.read_bytes()
    except OSError as error:
        refuse(path, str(error.strerror), "check its name and permissions")
    encoding = "utf-8-sig"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif 0 in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        refuse(f"{path}, line {line}", "is neither UTF-8 nor UTF-16", "save it as UTF-8")
    return unicodedata.normalize("NFC", text.replace("\r\n", "\n").replace("\r", "\n"))

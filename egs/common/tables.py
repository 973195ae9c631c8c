"""Writing the recipes' tables of results."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path


def verdict(low: float, high: float) -> str:
    """On a difference in errors, from its interval."""
    return "better" if high < 0 else "worse" if low > 0 else "tie"


def judged_difference(change: float, low: float, high: float, more_is_better: bool = False) -> str:
    said = verdict(-high, -low) if more_is_better else verdict(low, high)
    return f"{change:+.2f} [{low:+.2f}, {high:+.2f}] {said}"


def in_columns(table: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in table)


def write_tsv(path: Path, columns: Sequence[str], rows: Iterable[Mapping[str, object]]) -> None:
    table = [columns, *([str(row.get(name, "-")) for name in columns] for row in rows)]
    write_whole(path, "".join("\t".join(line) + "\n" for line in table))


def write_whole(path: Path, text: str, encoding: str = "utf-8") -> None:
    partial = path.with_name(f"{path.name}.part")
    partial.write_text(text, encoding, "surrogateescape")
    partial.replace(path)

"""Usage: list_archives.py SCP...

Prints the path of each script file that exists, and of the files that it reads.
"""

import os
import re
import sys
from collections.abc import Iterator


def files_named_in(scp: bytes) -> Iterator[bytes]:
    """List the archives of a script file. Those of a command are the words that name files."""
    # As bytes, since only ASCII spaces end a key in Kaldi.
    with open(scp, "rb") as stream:
        rows = [line.strip().split(None, 1) for line in stream]
    for entry in {re.sub(rb"(:\d+)?(\[[\d:,]*\])?$", b"", row[1]) for row in rows if row[1:]}:
        if entry.endswith(b"|"):
            yield from filter(os.path.isfile, re.split(rb"""[\s|<>=:;'"]+""", entry))
        elif os.path.isfile(entry):
            yield entry
        else:
            cause = f"{os.fsdecode(scp)}: {os.fsdecode(entry)} is missing"
            sys.exit(f"{cause}; restore it, or run this in your recipe's folder")


def main(scps: list[str]) -> None:
    found: set[bytes] = set()
    pending = [os.fsencode(scp) for scp in scps if os.path.isfile(scp)]
    while pending:
        if (path := os.path.realpath(name := pending.pop())) not in found:
            found.add(path)
            if name.endswith(b".scp"):
                pending += files_named_in(name)
    sys.stdout.buffer.writelines(path + b"\n" for path in sorted(found))


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except OSError as error:
        sys.exit(f"{os.fsdecode(error.filename)}: {error.strerror}; make it readable")

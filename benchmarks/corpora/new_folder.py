"""The tools write only into folders that hold nothing of the user's."""

import sys
from pathlib import Path


def require_new_folder(path: Path) -> None:
    if path.exists() and (not path.is_dir() or any(path.iterdir())):
        sys.exit(f"{path}: is in use, and its files could be overwritten; name a new folder")

"""The stages that an earlier run finished on the very same inputs.

The aligner's own way to resume trusts whatever its folder holds, and fails on much of it. So every
run starts with that folder empty, and takes over only the models of whole stages.
"""

from __future__ import annotations

import hashlib
import json
import os
import shutil
from collections.abc import Container, Iterator, Mapping
from pathlib import Path

import yaml

from kaldi_mdl import __version__
from kaldi_mdl.model.records import StageSizes

_MODEL_FILES = ("final.mdl", "final.alimdl", "tree", "lda.mat")
_SIZES = "sizes.json"


def fingerprint(inputs: Mapping[str, object]) -> str:
    """Hash the inputs: a file or a folder by its contents, and anything else as it prints."""
    digest = hashlib.sha256(__version__.encode())
    for name, value in sorted(inputs.items()):
        digest.update(
            ascii((name, _contents(value) if isinstance(value, Path) else value)).encode()
        )
    return digest.hexdigest()[:32]


def named_paths(config: Path, skipped_keys: Container[str]) -> Iterator[Path]:
    """Yield the files and folders that a YAML or JSON file names, at any depth."""
    text = config.read_text("utf-8")
    values = json.loads(text) if config.suffix == ".json" else yaml.load(text, yaml.BaseLoader)
    for key, value in _strings("", values):
        if key not in skipped_keys and (key.endswith("_directory") or os.path.isfile(value)):
            yield Path(value)


def _strings(key: str, value: object) -> Iterator[tuple[str, str]]:
    if isinstance(value, str):
        yield key, value
    elif isinstance(value, dict | list):
        for pair in value.items() if isinstance(value, dict) else ((key, one) for one in value):
            yield from _strings(*pair)


def _contents(path: Path) -> list[tuple[str, str]]:
    walk = os.walk(path, followlinks=True)  # as the aligner reads a corpus
    files = sorted(Path(folder, name) for folder, _, names in walk for name in names) or [path]
    return [(str(one.relative_to(path)), checksum(one)) for one in files if os.path.isfile(one)]


def checksum(path: Path) -> str:
    digest = hashlib.sha256()
    with path.open("rb") as stream:
        while block := stream.read(1 << 20):
            digest.update(block)
    return digest.hexdigest()


class Progress:
    """Saves finished stages in `home`, and deletes what it holds for other inputs or releases."""

    def __init__(self, home: Path, inputs: str, start_again: bool) -> None:
        self._folder = home / inputs
        self.inputs_changed = home.exists() and not self._folder.exists()
        if start_again or self.inputs_changed:
            shutil.rmtree(home, ignore_errors=True)
        self._folder.mkdir(parents=True, exist_ok=True)

    def keep(self, sizes: StageSizes, trained: Path) -> None:
        """Save a stage's models. One rename ends it, so a stop leaves all of them or none."""
        aside = self._folder / ".unfinished"
        shutil.rmtree(aside, ignore_errors=True)
        aside.mkdir()
        for name in _MODEL_FILES:
            if (trained / name).exists():
                shutil.copyfile(trained / name, aside / name)
        (aside / _SIZES).write_text(json.dumps(sizes))
        aside.rename(self._folder / sizes.stage)

    def restore(self, stage: str, into: Path) -> StageSizes | None:
        """Copy a saved stage's models back, or give None if no earlier run finished it."""
        if not (saved := self._folder / stage).exists():
            return None
        shutil.copytree(saved, into, ignore=shutil.ignore_patterns(_SIZES), dirs_exist_ok=True)
        return StageSizes(*json.loads((saved / _SIZES).read_text()))

"""The build cache. An entry appears by a rename once it is whole, so using one needs no lock."""

import hashlib
import os
import shutil
import sys
from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path


def cache_folder() -> Path:
    if chosen := os.environ.get("SECTORC_CACHE"):
        return Path(chosen).expanduser().absolute()
    default = Path.home() / ("Library/Caches" if sys.platform == "darwin" else ".cache")
    return Path(os.environ.get("XDG_CACHE_HOME") or default).expanduser().absolute() / "sectorc"


def short_hash(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode(errors="replace")).hexdigest()[:20]


def locked(entry: Path) -> AbstractContextManager[object]:
    from filelock import FileLock  # Slow to import, and a cached run does not need it.

    entry.parent.mkdir(parents=True, exist_ok=True)
    return FileLock(entry.with_name(f".{entry.name}.lock"))


def cached(entry: Path, witness: str, fill: Callable[[Path], None]) -> Path:
    """Have `fill` make the entry, unless it is there with its file `witness`. Others who want it meanwhile wait."""
    if (entry / witness).exists():
        return entry
    with locked(entry):
        if not (entry / witness).exists():
            draft = entry.with_name(f".{entry.name}.draft")
            for leftover in (draft, entry):
                shutil.rmtree(leftover, ignore_errors=True)
            try:
                draft.mkdir()
                fill(draft)
                with (draft / witness).open("rb") as made:
                    os.fsync(made.fileno())
                draft.rename(entry)
            finally:
                shutil.rmtree(draft, ignore_errors=True)
    return entry

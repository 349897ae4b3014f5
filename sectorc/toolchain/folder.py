"""Put a build where the user wants it without harming what is there."""

import shutil
import tempfile
from collections.abc import Iterable
from pathlib import Path

from sectorc.errors import InputError

MANIFEST = ".sectorc"
_MANIFEST_TITLE = "sectorc build, format 1. Compiling again replaces the files listed here, and no others."


def write_manifest(folder: Path, names: Iterable[str] | None = None) -> None:
    (folder / MANIFEST).write_text("\n".join([_MANIFEST_TITLE, *sorted(names or _files_in(folder))]) + "\n")


def check_target(target: Path) -> None:
    if target.exists() and not (target.is_dir() and ((target / MANIFEST).is_file() or not any(target.iterdir()))):
        raise InputError(
            f"{target} exists and was not made by sectorc, so it is left alone; choose another folder with -o"
        )


def install(made: Path, target: Path) -> None:
    """Copy a build to `target`. Files that an earlier build left there are replaced; the user's own stay."""
    check_target(target)
    target = target.resolve()
    target.mkdir(parents=True, exist_ok=True)
    manifest = target / MANIFEST
    old = set(manifest.read_text().splitlines()[1:]) & set(_files_in(target)) if manifest.exists() else set()
    new = _files_in(made)
    for name in set(new) - old:
        if (target / name).exists():
            raise InputError(
                f"{target / name} was not made by sectorc, so it is left alone; move it, or choose another folder"
            )
    # All that needs space comes before anything is replaced, and `integrate` is gone until the rest is in place.
    write_manifest(target, old.union(new))
    with tempfile.TemporaryDirectory(prefix=".draft-", dir=target) as draft:
        shutil.copytree(made, draft, dirs_exist_ok=True)
        for name in (old - set(new)) | {"integrate"}:
            (target / name).unlink(missing_ok=True)
        for name in [*sorted(new, key="integrate".__eq__), MANIFEST]:
            (target / name).parent.mkdir(parents=True, exist_ok=True)
            Path(draft, name).replace(target / name)
    (target / "integrate").touch()


def _files_in(folder: Path) -> list[str]:
    return sorted(
        path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file() and path.name != MANIFEST
    )

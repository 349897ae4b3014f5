"""Build a project, and put it where the user wants it without harming what is there."""

import shutil
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path

from sectorc.errors import InputError
from sectorc.progress import Progress
from sectorc.toolchain import meson
from sectorc.toolchain.runtime import built_runtime, copy_runtime_sources, runtime_entry

MANIFEST = ".sectorc"
_MANIFEST_TITLE = "sectorc build, format 1. Compiling again replaces the files listed here, and no others."


def build_into(folder: Path, files: Mapping[str, str], products: Sequence[str], mpi: bool, jobs: int, progress: Progress) -> None:
    """Fill an empty folder. The build itself happens elsewhere, where no odd character in a path can upset it."""
    with tempfile.TemporaryDirectory(prefix="sectorc-") as scratch:
        source, build, prebuilt = Path(scratch, "source"), Path(scratch, "build"), Path(scratch, "runtime")
        for name, text in files.items():
            (source / name).parent.mkdir(parents=True, exist_ok=True)
            (source / name).write_text(text, encoding="utf-8")
        progress("configuring")
        prebuilt.symlink_to(runtime_entry(mpi))
        meson.configure(source, build, prebuilt=str(prebuilt))
        progress("compiling the runtime, which is done only once")
        built_runtime(mpi, jobs)
        meson.compile_all(build, jobs, progress)
        shutil.copytree(source, folder, dirs_exist_ok=True)
        for product in products:
            shutil.copy(build / product, folder)
    copy_runtime_sources(folder / "subprojects" / "runtime")
    (folder / MANIFEST).write_text("\n".join([_MANIFEST_TITLE, *_files_in(folder)]) + "\n")


def check_target(target: Path) -> None:
    if target.exists() and not (target.is_dir() and ((target / MANIFEST).is_file() or not any(target.iterdir()))):
        raise InputError(f"{target} exists and was not made by sectorc, so it is left alone; choose another folder with -o")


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
            raise InputError(f"{target / name} was not made by sectorc, so it is left alone; move it, or choose another folder")
    # Everything that needs space is done before anything is replaced, and `integrate` is gone until the rest is in place.
    manifest.write_text("\n".join([_MANIFEST_TITLE, *sorted(old.union(new))]) + "\n")
    with tempfile.TemporaryDirectory(prefix=".draft-", dir=target) as draft:
        shutil.copytree(made, draft, dirs_exist_ok=True)
        for name in (old - set(new)) | {"integrate"}:
            (target / name).unlink(missing_ok=True)
        for name in [*sorted(new, key="integrate".__eq__), MANIFEST]:
            (target / name).parent.mkdir(parents=True, exist_ok=True)
            Path(draft, name).replace(target / name)
    (target / "integrate").touch()


def _files_in(folder: Path) -> list[str]:
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file() and path.name != MANIFEST)

"""An input with the files that it refers to read in. This needs no SymPy, so a cached run starts quickly."""

import hashlib
import json
from dataclasses import dataclass
from pathlib import Path

from sectorc import limits
from sectorc.errors import InputError, Place
from sectorc.frontend.document import Node, parse_document
from sectorc.frontend.text import decode, normalise, read_bytes


@dataclass(frozen=True)
class Source:
    root: Node
    stem: str
    files: tuple[Path, ...]

    @property
    def digest(self) -> str:
        """A hash of the content, which ignores comments, layout and encoding."""
        return hashlib.sha256(json.dumps(_plain(self.root)).encode()).hexdigest()


def read_source(path: Path) -> Source:
    reader = _Reader()
    return Source(reader.file(path, None, 0), path.stem, tuple(reader.files))


def source_from_text(text: str, stem: str, folder: Path) -> Source:
    reader = _Reader()
    return Source(reader.inlined(parse_document(normalise(text), stem), folder, 0), stem, tuple(reader.files))


class _Reader:
    def __init__(self) -> None:
        self.files: dict[Path, Node] = {}
        self._terms = 0

    def file(self, path: Path, cited_at: Place | None, depth: int) -> Node:
        if path not in self.files:
            self.files[path] = parse_document(decode(read_bytes(path, cited_at)), str(path))
        return self.inlined(self.files[path], path.parent, depth)

    def inlined(self, root: Node, folder: Path, depth: int) -> Node:
        """Put the content of each file that a sum names in the place of its name."""
        if depth > limits.SUM_DEPTH:
            raise InputError(
                f"sums are nested deeper than the limit of {limits.SUM_DEPTH}; does a file refer to itself?", root.place
            )
        pairs = [
            (k, Node([self._term(t, folder, depth) for t in v.items("sum")], v.place) if k.value == "sum" else v)
            for k, v in root.pairs("an integral")
        ]
        return Node(tuple(pairs), root.place)

    def _term(self, term: Node, folder: Path, depth: int) -> Node:
        self._terms += 1
        if self._terms > limits.SUM_TERMS:
            raise InputError(f"the sum has more than the limit of {limits.SUM_TERMS} terms", term.place)
        return Node(
            tuple(
                (k, self._integral(v, folder, depth + 1) if k.value == "integral" else v)
                for k, v in term.pairs("a term of the sum")
            ),
            term.place,
        )

    def _integral(self, node: Node, folder: Path, depth: int) -> Node:
        if isinstance(node.value, str):
            return self.file(folder / node.text("integral").replace("\\", "/"), node.place, depth)
        return self.inlined(node, folder, depth)


def _plain(node: Node) -> object:
    if isinstance(node.value, str):
        return node.value
    if isinstance(node.value, list):
        return [_plain(item) for item in node.value]
    return {str(key.value): _plain(value) for key, value in node.value}

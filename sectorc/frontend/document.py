"""YAML as a tree that remembers its lines. Every scalar stays text, so `no` is a name and `0.1` is exact."""

import contextlib
import difflib
import itertools
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass

import yaml

from sectorc import limits
from sectorc.errors import InputError, Place
from sectorc.frontend.text import UNDECODABLE

_LONG_SCALAR = 100
_MASK, _UNMASK = str.maketrans("[],", "\ue000\ue001\ue002"), str.maketrans("\ue000\ue001\ue002", "[],")


@dataclass(frozen=True)
class Node:
    """A scalar (str), a list, or a mapping (a tuple of key-value pairs)."""

    value: "str | list[Node] | tuple[tuple[Node, Node], ...]"
    place: Place
    size: int = 1

    @property
    def is_empty(self) -> bool:
        return self.value in ("", "~", "null")

    def text(self, what: str) -> str:
        if not isinstance(self.value, str) or not self.value.strip():
            raise InputError(f"{what} needs a single value", self.place)
        return self.value.strip()

    def items(self, what: str) -> "list[Node]":
        if self.is_empty:
            return []
        if not isinstance(self.value, list):
            raise InputError(f"{what} must be a list, such as [a, b]", self.place)
        return self.value

    def pairs(self, what: str) -> "tuple[tuple[Node, Node], ...]":
        if self.is_empty:
            return ()
        if not isinstance(self.value, tuple):
            raise InputError(f"{what} must be a mapping, such as {{key: value}}", self.place)
        return self.value

    def fields(self, what: str, known: Collection[str]) -> "dict[str, Node]":
        """A mapping whose keys must all be among `known`."""
        for key, _ in self.pairs(what):
            if key.value not in known:
                raise InputError(f"unknown key '{key.value}' in {what}; {suggestion(str(key.value), known)}", key.place)
        return {str(key.value): value for key, value in self.pairs(what)}


def suggestion(word: str, known: Collection[str]) -> str:
    close = difflib.get_close_matches(word.lower(), known, n=1, cutoff=0.7)
    return f"did you mean '{close[0]}'?" if close else f"the choices are: {', '.join(known) or 'none'}"


def parse_document(text: str, source: str) -> Node:
    try:
        return _Composer(text, source).document()
    except yaml.MarkedYAMLError as error:
        if (masked := _masked(text)) != text:
            with contextlib.suppress(yaml.YAMLError):
                return _Composer(masked, source).document()
        mark = error.context_mark if error.context_mark and "flow" in str(error.context) else error.problem_mark
        raise InputError(
            f"this is not valid YAML: {error.problem}; check the indentation and brackets, and quote an "
            "expression that has [ ] or a comma",
            Place(source, mark.line + 1 if mark else None),
        ) from None
    except yaml.reader.ReaderError as error:
        raise InputError(
            "the file holds a control character; save it as plain text",
            Place(source, text.count("\n", 0, error.position) + 1),
        ) from None


def _masked(text: str) -> str:
    """Hide the brackets of x[1] or Beta[a, b], which YAML takes for its own inside [ ] and { }."""
    for _ in range(limits.YAML_DEPTH):
        text = re.sub(r"(?<=[\w\\])\[[^\[\]\n]*\]", lambda found: found[0].translate(_MASK), text)
    return text


def _events(text: str, source: str) -> Iterator[yaml.Event]:
    """libyaml reads a few things otherwise than PyYAML. So it only counts, to refuse a huge file quickly, and reads
    a file that is huge because of a few long coefficients."""
    if len(text) > limits.YAML_NODES and yaml.__with_libyaml__:
        with contextlib.suppress(yaml.YAMLError):
            events = yaml.parse(text, Loader=yaml.CBaseLoader)
            first = list(itertools.islice(events, len(text) // _LONG_SCALAR))
            if isinstance(first[-1], yaml.StreamEndEvent):
                return iter(first)
            nodes = (event for event in itertools.chain(first, events) if isinstance(event, yaml.NodeEvent))
            if (excess := next(itertools.islice(nodes, limits.YAML_NODES, None), None)) and excess.start_mark:
                place = Place(source, excess.start_mark.line + 1)
                raise InputError(f"this has more than the limit of {limits.YAML_NODES} entries", place)
    return iter(yaml.parse(text, Loader=yaml.BaseLoader))


class _Composer:
    def __init__(self, text: str, source: str) -> None:
        self._events = _events(text, source)
        self._source = source
        self._anchors: dict[str, Node] = {}

    def document(self) -> Node:
        roots = [self._node(next(self._events), 0) for e in self._events if isinstance(e, yaml.DocumentStartEvent)]
        roots = [root for root in roots if not root.is_empty]
        if not roots:
            raise InputError("the file is empty; it must describe an integral", Place(self._source, 1))
        if len(roots) > 1:
            raise InputError("a second YAML document starts here; put each integral in its own file", roots[1].place)
        return roots[0]

    def _node(self, event: yaml.Event, depth: int) -> Node:
        place = Place(self._source, event.start_mark.line + 1 if event.start_mark else None)
        anchor = getattr(event, "anchor", None)
        if isinstance(event, yaml.AliasEvent):
            if anchor not in self._anchors:
                raise InputError(f"*{anchor} refers to no earlier anchor; quote it if it is an expression", place)
            return self._anchors[str(anchor)]
        if isinstance(event, yaml.ScalarEvent):
            if UNDECODABLE in event.value:
                raise InputError("this line is not valid UTF-8 or UTF-16; save the file as UTF-8", place)
            node = Node(event.value.translate(_UNMASK), place)
        else:
            node = self._collection(isinstance(event, yaml.MappingStartEvent), place, depth)
        if anchor:
            self._anchors[anchor] = node
        return node

    def _collection(self, is_mapping: bool, place: Place, depth: int) -> Node:
        if depth >= limits.YAML_DEPTH:
            raise InputError(f"the nesting is deeper than the limit of {limits.YAML_DEPTH}", place)
        children, size = [], 1
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            children.append(self._node(event, depth + 1))
            size += children[-1].size
            if size > limits.YAML_NODES:
                raise InputError(
                    f"with its aliases written out, this has more than the limit of {limits.YAML_NODES} entries", place
                )
        return Node(_mapping(children) if is_mapping else children, place, size)


def _mapping(children: list[Node]) -> tuple[tuple[Node, Node], ...]:
    pairs: dict[str, tuple[Node, Node]] = {}
    for key, value in zip(children[::2], children[1::2]):
        name = key.text("a key")
        if name in pairs:
            raise InputError(
                f"duplicate key '{name}', first given on line {pairs[name][0].place.line}; remove one", key.place
            )
        if ":" in name and value.is_empty:
            raise InputError(f"'{name}' has no value; put a blank after the colon", key.place)
        pairs[name] = (Node(name, key.place), value)
    if "<<" in pairs:
        merged = pairs.pop("<<")[1]
        for parent in merged.value if isinstance(merged.value, list) else [merged]:
            pairs |= {str(k.value): (k, v) for k, v in parent.pairs("what << merges") if k.value not in pairs}
    return tuple(pairs.values())

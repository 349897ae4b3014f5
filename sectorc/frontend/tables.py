"""Files of integrals: lists, amplitudes and reduction tables, in the syntax of Mathematica, FORM or Reduze."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

from sectorc.errors import InputError, Place
from sectorc.frontend.combinations import Label, Part, Passage
from sectorc.frontend.document import Node
from sectorc.frontend.syntax import excerpt

_REDUZE_INTEGRAL = re.compile(r"^ *([A-Za-z_]\w*)((?: +-?[0-9]{1,18}){5,}) *$", re.MULTILINE)
_REDUZE_HEADING = re.compile(r"^ *name *= *(\S+) *$", re.MULTILINE)
_CUT_SHORT = "; is the file damaged, or cut short?"


@dataclass(frozen=True)
class Rule:
    """integral → parts. `right` is the sum as it is written."""

    integral: Label
    place: Place
    parts: list[Part]
    right: Node


def read_list(node: Node, sizes: Mapping[str, int]) -> list[tuple[Label, Place]]:
    """What follows a # is a comment."""
    passage = Passage(Node(re.sub("#.*", "", str(node.value)), node.place), sizes)
    found = sorted([*passage.mentions(), *_reduze_integrals(passage, 0, len(passage.text))], key=lambda entry: entry[1])
    for start, end in zip([0, *(last for *_, last in found)], [*(first for _, first, _ in found), len(passage.text)]):
        if stray := re.compile(r"""[^\s{},;"'-]""").search(passage.text, start, end):
            line = passage.text[stray.start() :].partition("\n")[0]
            passage.fail(f"'{excerpt(line)}' is not an integral such as box[1,1,2,0]", stray.start())
    if passage.text.count("{") != passage.text.count("}"):
        passage.fail("the list is not closed" + _CUT_SHORT, len(passage.text.rstrip()))
    return [(label, passage.place(first)) for label, first, _ in found]


def read_amplitude(node: Node, name: str, sizes: Mapping[str, int]) -> list[Part]:
    """It may be one statement of FORM or Mathematica. Of several sums by Reduze, the one with this name is meant."""
    passage = Passage(_joined(node), sizes)
    text, end = passage.text, len(passage.text.rstrip())
    if not _REDUZE_INTEGRAL.search(text[:10_000]) and not _REDUZE_HEADING.match(text.lstrip() + "\n"):
        heading = re.match(r"\s*(?:(?i:l|g|local|global)\s+)?\w+\s*=", text)
        if heading and not text.endswith(";", 0, end) and re.match(r"\s*\w+\s+\w", text):
            passage.fail("the expression does not end with ;" + _CUT_SHORT, end)
        return passage.parts(heading.end() if heading else 0, end - text.endswith(";", 0, end))
    if not text.endswith(";", 0, end):
        passage.fail("the sum does not end with ;" + _CUT_SHORT, end)
    ends = [found.start() for found in re.finditer(";", text)]
    sums = {}
    for start, last in zip([-1, *ends], ends):
        heading = _REDUZE_HEADING.search(text, start + 1, last)
        sums[heading[1] if heading else str(start)] = (heading.end() if heading else start + 1), last
    if len(ends) > 1 and name not in sums:
        passage.fail(f"the file has several sums; name the amplitude after one of them: {', '.join(sums)}", 0)
    return list(_reduze_parts(passage, *sums.get(name, next(iter(sums.values())))))


class Table:
    """Rules as {a -> b, ...} or as id a = b; ... All are read at once, so damage is found wherever it is."""

    def __init__(self, node: Node, sizes: Mapping[str, int]) -> None:
        self._passage = Passage(_joined(node), sizes)
        self._text = self._passage.text

    @cached_property
    def rules(self) -> dict[Label, Rule]:
        rules: dict[Label, Rule] = {}
        for left, arrow, right, end in self._in_mathematica() if "->" in self._text else self._in_form():
            found = list(self._passage.mentions(left, arrow))
            if len(found) != 1 or (self._text[left : found[0].start] + self._text[found[0].end : arrow]).strip():
                self._passage.fail(
                    f"a rule must be for one integral, not '{excerpt(self._text[left:arrow][-200:])}'", arrow
                )
            label, place = found[0].label, self._passage.place(found[0].start)
            rule = Rule(
                label, place, self._passage.parts(right, end), Node(self._text[right:end], self._passage.place(right))
            )
            if str(rules.setdefault(label, rule).right.value).split() != str(rule.right.value).split():
                raise InputError(f"{label} has another rule on line {rules[label].place.line}; remove one", place)
        return rules

    def _in_mathematica(self) -> Iterator[tuple[int, int, int, int]]:
        """Where each left side starts and ends, and each right side."""
        text, end = self._text, len(self._text.rstrip().removesuffix(";").rstrip())
        opening = re.match(r"\s*(?:\w+\s*=\s*)?\{", text)
        if not opening:
            self._passage.fail("a list of rules must start with {", 0)
        if text[end - 1] != "}":
            self._passage.fail("the list of rules does not end with }" + _CUT_SHORT, end)
        arrows, left = [found.start() for found in re.finditer("->", text)], opening.end()
        for arrow, following in zip(arrows, [*arrows[1:], None]):
            last = text.rfind(",", arrow, text.rfind("[", arrow, following)) if following else end - 1
            if last < 0 or (following and not re.fullmatch(r",\s*\w+\s*\[[^\[]*", text[last:following])):
                self._passage.fail("a comma is missing before this rule, or the rule is damaged", following or end)
            yield left, arrow, arrow + 2, last
            left = last + 1

    def _in_form(self) -> Iterator[tuple[int, int, int, int]]:
        at, text = 0, self._text
        between, statement = (
            re.compile(r"(?:\s|^\*.*|^#.*|\.sort;?)*", re.MULTILINE),
            re.compile(r"(?i:id(?:entify)?)\s([^=;]*)="),
        )
        while (skipped := between.match(text, at)) and (at := skipped.end()) < len(text):
            if not (found := statement.match(text, at)):
                self._passage.fail("this is no rule; a table has 'id a = b;' or '{a -> b, ...}'" + _CUT_SHORT, at)
            at = text.find(";", found.end()) + 1
            if not at or "=" in text[found.end() : at]:
                self._passage.fail("this rule does not end with ;" + _CUT_SHORT, found.start())
            yield *found.span(1), found.end(), at - 1


def _joined(node: Node) -> Node:
    """FORM breaks a long number with a backslash. Its line ends go after it, so that lines keep their numbers."""
    broken = re.compile(r"\\\n *(?:\w*\\\n *)*\w*")
    return Node(
        broken.sub(lambda m: re.sub(r"\\\n *", "", m[0]) + "\n" * m[0].count("\n"), str(node.value)), node.place
    )


def _reduze_integrals(passage: Passage, start: int, end: int) -> Iterator[tuple[Label, int, int]]:
    for found in _REDUZE_INTEGRAL.finditer(passage.text, start, end):
        numbers = list(map(int, found[2].split()))
        yield passage.label(found[1], numbers[4:], found.start(), numbers[:4]), found.start(), found.end()


def _reduze_parts(passage: Passage, start: int, end: int) -> Iterator[Part]:
    found = list(_reduze_integrals(passage, start, end))
    if passage.text[start : found[0][1] if found else end].strip():
        passage.fail("an integral is expected here: its family, four numbers and its indices", start + 1)
    for (label, _, last), following in zip(found, [*(first for _, first, _ in found[1:]), end]):
        lines = passage.text[last:following].strip().split("\n")
        if not lines[0]:
            passage.fail(f"{label} has no coefficient on the next line" + _CUT_SHORT, last)
        if len(lines) > 1 and (stray := re.search(r"^ *\w+ +-?[0-9]", "\n".join(lines), re.MULTILINE)):
            passage.fail("this is not a whole integral or coefficient" + _CUT_SHORT, passage.text.index(stray[0], last))
        yield Part(label, Node("\n".join(lines), passage.place(last + 1)))

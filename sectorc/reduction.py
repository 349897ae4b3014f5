"""Test the rules of a reduction table, by integrating both sides of each."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum

from sectorc.errors import InputError
from sectorc.frontend.coefficient import read_coefficient
from sectorc.frontend.description import read_calculation
from sectorc.frontend.document import Node
from sectorc.frontend.problem import read_problem
from sectorc.frontend.source import FILE, PARAMETERS, Source
from sectorc.frontend.tables import Rule
from sectorc.frontend.values import require_values
from sectorc.progress import Progress
from sectorc.result import Result

ALLOWED_DEVIATION = 5
# Two sides that agree tell nothing if their errors are more than this part of them.
_LEAST_PRECISION = 0.02
_RULES_AT_ONCE = 64

Integrate = Callable[[Source], dict[str, Result]]


class Verdict(Enum):
    HOLDS = "holds"
    FAILS = "FAILS"
    NOT_TESTED = "not tested"


@dataclass(frozen=True)
class Finding:
    """`deviation` is the largest in any order, in errors. `precision` is the largest error over the largest value."""

    rule: Rule
    verdict: Verdict
    deviation: float | None = None
    precision: float | None = None
    remark: str = ""


def check_rules(
    source: Source, values: Mapping[str, str], integrate: Integrate, progress: Progress
) -> Iterator[Finding]:
    """In the order of the table. A fault of the files or of the point is an error; one of an integral is not."""
    calculation = read_calculation(source)
    if not calculation.rules:
        raise InputError("there is no table to check; name one with 'reduction'", source.root.place)
    listed = calculation.listed()
    if listed and not any(label in calculation.rules for label, _ in listed):
        raise InputError("the table has no rule for any of the 'integrals'", listed[0][1])
    rules = [calculation.rules[label] for label, _ in listed if label in calculation.rules] or list(
        calculation.rules.values()
    )
    progress("reading the coefficients")
    for rule in rules:
        calculation.family(rule.integral.family)
        for part in rule.parts:
            calculation.family(part.label.family)
            read_coefficient(part.coefficient, calculation.scope, as_text_if_possible=True)
    parameters = sorted(calculation.scope.parameters)
    require_values(read_problem(_source_for(source, parameters, {"none": Node("0", source.root.place)})), values)
    for first in range(0, len(rules), _RULES_AT_ONCE):
        progress(f"checking: rule {first + 1} of {len(rules)}")
        batch, found = rules[first : first + _RULES_AT_ONCE], {}
        for rule in batch:
            try:
                for label in (rule.integral, *(part.label for part in rule.parts)):
                    calculation.integral(label, rule.place)
            except InputError as error:
                found[rule.integral] = Finding(rule, Verdict.NOT_TESTED, remark=str(error))
        tested = _tested([rule for rule in batch if rule.integral not in found], source, parameters, integrate)
        found |= {finding.rule.integral: finding for finding in tested}
        yield from (found[rule.integral] for rule in batch)


def _tested(rules: Sequence[Rule], source: Source, parameters: list[str], integrate: Integrate) -> Iterator[Finding]:
    """If they cannot be integrated together, the rules at fault are found by halving."""
    sides = {f"left{k}": Node(str(rule.integral), rule.place) for k, rule in enumerate(rules)}
    sides |= {f"right{k}": rule.right for k, rule in enumerate(rules)}
    try:
        results = integrate(_source_for(source, parameters, sides)) if rules else {}
    except InputError as error:
        if len(rules) == 1:
            yield Finding(rules[0], Verdict.NOT_TESTED, remark=str(error))
            return
        for half in (rules[: len(rules) // 2], rules[len(rules) // 2 :]):
            yield from _tested(half, source, parameters, integrate)
        return
    yield from (_compared(rule, results[f"left{k}"], results[f"right{k}"]) for k, rule in enumerate(rules))


def _compared(rule: Rule, left: Result, right: Result) -> Finding:
    pairs = [(left[order], right[order]) for order in left.coefficients.keys() | right.coefficients.keys()]
    errors = [abs(complex(abs(a.error), abs(b.error))) for a, b in pairs]
    size = max(abs(side.value) for pair in pairs for side in pair)
    gaps = [abs(a.value - b.value) for a, b in pairs]
    deviation = max(gap / error if error else float("inf") if gap else 0.0 for gap, error in zip(gaps, errors))
    if deviation > ALLOWED_DEVIATION:
        return Finding(rule, Verdict.FAILS, deviation, max(errors) / size)
    if not rule.parts or not size:
        return Finding(rule, Verdict.HOLDS, deviation, remark="both sides vanish")
    if max(errors) > _LEAST_PRECISION * size:
        return Finding(rule, Verdict.NOT_TESTED, deviation, max(errors) / size, "the errors are too large to tell")
    return Finding(rule, Verdict.HOLDS, deviation, max(errors) / size)


def _source_for(source: Source, parameters: list[str], amplitudes: Mapping[str, Node]) -> Source:
    """The same families and point, with these amplitudes alone. A finite integral is tested beyond its first order."""
    place = source.root.place

    def mapping(entries: Mapping[str, Node]) -> Node:
        return Node(tuple((Node(key, value.place), value) for key, value in entries.items()), place)

    fields = {"order": Node("1", place)} | {
        str(key.value): value for key, value in source.root.pairs("the description")
    }
    for key in ("integrals", "reduction", "expand", "prefactor"):
        fields.pop(key, None)
    fields["amplitudes"] = mapping({name: mapping({FILE: text}) for name, text in amplitudes.items()})
    fields[PARAMETERS] = Node([Node(name, place) for name in parameters], place)
    return replace(source, root=mapping(fields))

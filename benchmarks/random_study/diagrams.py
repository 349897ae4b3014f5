"""Loop integrals with known values: bubbles by their Feynman parameter, and others by gamma functions."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

import numpy as np

from benchmarks.random_study.draw import Draw, Exact, Probe, Value
from benchmarks.random_study.quadrature import Axis, Ratio, integral


@dataclass
class Diagram:
    """Each line has its ends, its momentum and its squared mass.

    `euclidean` gives the value without the factor (−1)^ν, for the powers and half the dimension as text. The numerator
    has `rank` scalar products in each term.
    """

    lines: list[tuple[list[int], str, str]]
    loops: list[str]
    legs: dict[str, int]
    kinematics: dict[str, str]
    euclidean: Callable[[Probe, Sequence[str], str], Any]
    dimension: str = "4-2*ee"
    numerator: str = ""
    rank: int = 0
    external: list[str] = field(default_factory=lambda: ["p"])

    def value(self, powers: Sequence[str], convention: str) -> Value:
        phase = f"exp(-I*pi*({'+'.join(powers)}))" if convention == "minkowski" else "1"
        sign = (-1) ** self.rank if convention == "euclidean" else 1
        return lambda probe: sign * probe(phase) * self.euclidean(probe, powers, f"(({self.dimension})/2)")

    def graph(self, powers: Sequence[str]) -> dict[str, Any]:
        edges = [{"ends": ends, "mass2": mass, "power": power} for (ends, _, mass), power in zip(self.lines, powers)]
        return {"edges": edges} | ({"legs": self.legs, "kinematics": self.kinematics} if self.legs else {})

    def family(self, convention: str) -> dict[str, Any]:
        form = {"minkowski": "({})^2-{}", "negated": "-({})^2+{}", "euclidean": "({})^2+{}"}[convention]
        sign = "-" * (convention == "euclidean")
        kinematics = {key: f"{sign}({value})" for key, value in self.kinematics.items()}
        return {
            "loop_momenta": self.loops,
            "propagators": [form.format(momentum, mass) for _, momentum, mass in self.lines],
        } | ({"external_momenta": self.external, "kinematics": kinematics} if self.legs else {})


def _invariant(draw: Draw, value: Exact) -> tuple[str, Exact]:
    """With the small parameter added to it, in an expansion."""
    if "expansions" not in draw:
        return draw.constant(value), value
    return f"({draw.constant(value)}+zz)", value + draw.small_parameter(any_phase=True)


def _bubble(draw: Draw, has_numerator: bool) -> Diagram:
    roots = [draw.pick([Fraction(0), Fraction(1), Fraction(1, 2), Fraction(2)]) for _ in range(2)]
    s: Exact = draw.pick([-draw.size(), -draw.size(), Fraction(0), roots[0] ** 2])
    if "pinches" in draw:
        roots = [root or Fraction(1) for root in roots]
        s = sum(roots) ** 2
    elif "thresholds" in draw:
        s = sum(roots) ** 2 + draw.size()
    values: list[Exact] = [roots[0] ** 2, roots[1] ** 2, s]
    if not any(values):
        values[0] = Fraction(1)
    if "complex" in draw and "expansions" not in draw and "pinches" not in draw:
        k = draw.pick([0, 2])
        values[k] = complex(values[k] or 1, draw.pick([0.5, 1]) * (-1 if k == 0 else draw.pick([1, -1])))
    texts = [draw.constant(value) if value else "0" for value in values]
    k = 2 if "pinches" in draw else draw.pick([0, 1, 2])
    if "expansions" in draw:
        texts[k], values[k] = _invariant(draw, values[k])
    m1, m2, s = values
    delta = _quadratic(s, m1 - m2 - s, m2)
    # With k = l − x p for the line k + p, each is a polynomial in x, and a multiple of l².
    numerators = {"": ("1", "0"), "k.p": ("-xx*S", "0"), "k^2": ("xx^2*S", "1"), "(k.p)^2": ("xx^2*S^2", "S/(2*H)")}
    numerator = draw.pick(list(numerators)[1:]) if has_numerator else ""

    def euclidean(probe: Probe, powers: Sequence[str], half: str) -> Any:
        a, b = powers
        plain, squared = (text.replace("S", texts[2]).replace("H", half) for text in numerators[numerator])
        ends = [(Ratio(1, ((0, 1),)), f"{a}-1"), (Ratio(-1, ((1, 1),)), f"{b}-1")]
        own = integral(probe, [Axis(0, 1, [*ends, (delta, f"{half}-{a}-{b}")], functions=[plain])])
        total = own * probe(f"gamma({a}+{b}-{half})")
        if squared != "0":
            lowered = integral(probe, [Axis(0, 1, [*ends, (delta, f"{half}+1-{a}-{b}")])])
            total = total - lowered * probe(f"{squared}*{half}*gamma({a}+{b}-{half}-1)")
        return total * probe(f"over_gamma({a})*over_gamma({b})")

    lines = [([1, 2], "k+p", texts[0]), ([2, 1], "k", texts[1])]
    rank = 2 if numerator == "(k.p)^2" else bool(numerator)
    return Diagram(lines, ["k"], {"p": 1, "q": 2}, {"p^2": texts[2]}, euclidean, numerator=numerator, rank=rank)


def _quadratic(a: Exact, b: Exact, c: Exact) -> Ratio:
    """Roots at an end, and double ones, come out exactly."""
    if not a:
        return Ratio(b, ((-c / b, 1),)) if b else Ratio(c, ())
    if not c:
        return Ratio(a, ((0, 1), (-b / a, 1)))
    if not a + b + c:
        return Ratio(a, ((1, 1), (c / a, 1)))
    if not (square := b * b - 4 * a * c):
        return Ratio(a, ((-b / (2 * a), 2),))
    root = np.sqrt(complex(square))
    far = -(complex(b) + math.copysign(1, (complex(b) * root.conjugate()).real) * root) / 2
    pair = (complex(far / complex(a)), complex(complex(c) / far))
    return Ratio(a, tuple((x if x.imag else Fraction(x.real), 1) for x in pair))


def _closed(formula: str, scale: str) -> Callable[[Probe, Sequence[str], str], Any]:
    """A, B and C are the powers, H is half the dimension, and Q the scale."""

    def euclidean(probe: Probe, powers: Sequence[str], half: str) -> Any:
        return probe(formula, **dict(zip("ABC", map(probe, powers))), H=probe(half), Q=probe(scale))

    return euclidean


def _massless_bubble(a: str, b: str) -> str:
    return f"gamma({a}+{b}-H)*gamma(H-{a})*gamma(H-{b})*over_gamma({a})*over_gamma({b})*over_gamma(2*H-{a}-{b})"


def _one_scale(draw: Draw) -> Diagram:
    kind = draw.pick(
        ["tadpole", "vacuum"] * ("thresholds" not in draw) + ["sunrise"] + ["triangle"] * ("factors" not in draw)
    )
    is_mass = kind in ("tadpole", "vacuum")
    size: Exact = draw.size() * (1 if is_mass or "thresholds" in draw else -1)
    text, _ = _invariant(draw, complex(size, draw.pick([0.5, -0.5])) if "complex" in draw else size)
    if kind == "tadpole":
        formula = "gamma(A-H)*over_gamma(A)*below(Q,H-A)"
        return Diagram([([1, 1], "k", text)], ["k"], {}, {}, _closed(formula, text))
    if kind == "vacuum":
        formula = "gamma(A+C-H)*gamma(B+C-H)*gamma(H-C)*gamma(A+B+C-2*H)*below(Q,2*H-A-B-C)"
        formula += "*over_gamma(A)*over_gamma(B)*over_gamma(A+B+2*C-2*H)*over_gamma(H)"
        lines = [([1, 2], "k", text), ([1, 2], "l", text), ([1, 2], "k+l", "0")]
        return Diagram(lines, ["k", "l"], {}, {}, _closed(formula, text))
    if kind == "sunrise":
        formula = f"{_massless_bubble('A', 'B')}*{_massless_bubble('(A+B-H)', 'C')}*below(Q,2*H-A-B-C)"
        lines = [([1, 2], momentum, "0") for momentum in ("k", "l", "k+l+p")]
        return Diagram(lines, ["k", "l"], {"p": 1, "q": 2}, {"p^2": text}, _closed(formula, f"-{text}"))
    formula = "gamma(H-A-C)*gamma(H-B-C)*gamma(A+B+C-H)*over_gamma(A)*over_gamma(B)*over_gamma(2*H-A-B-C)"
    lines = [([1, 3], "k+p", "0"), ([2, 3], "k-q", "0"), ([1, 2], "k", "0")]
    kinematics = {"p^2": "0", "q^2": "0", "(p+q)^2": text}
    euclidean = _closed(formula + "*below(Q,H-A-B-C)", f"-{text}")
    return Diagram(lines, ["k"], {"p": 1, "q": 2, "r": 3}, kinematics, euclidean, external=["p", "q"])


def _with_bubble(outer: Diagram) -> Diagram:
    """In the first massless line, which stays beside it. The bubble's lines come last."""
    k = [mass for *_, mass in outer.lines].index("0")
    (start, end), momentum, _ = outer.lines[k]
    lines = [*outer.lines, ([9, end], "b", "0"), ([9, end], f"b-({momentum})", "0")]
    lines[k] = ([start, 9], momentum, "0")

    def euclidean(probe: Probe, powers: Sequence[str], half: str) -> Any:
        *rest, a, b = powers
        rest[k] = f"({rest[k]}+{a}+{b}-{half})"
        return outer.euclidean(probe, rest, half) * probe(_massless_bubble(a, b).replace("H", half))

    return replace(outer, lines=lines, loops=[*outer.loops, "b"], euclidean=euclidean)


def _times_another(draw: Draw, first: Diagram) -> Diagram:
    """They share the last vertex of the first. If both are self-energies, a third leg comes in there."""
    second = _simple(draw, False)
    joint = first.legs.get("q", 1)
    names = str.maketrans({"k": "m", "l": "n"} | ({"p": "q"} if first.legs else {}))
    lines = [([joint if v == 1 else 10 + v for v in ends], q.translate(names), mass) for ends, q, mass in second.lines]

    def euclidean(probe: Probe, powers: Sequence[str], half: str) -> Any:
        count = len(first.lines)
        return first.euclidean(probe, powers[:count], half) * second.euclidean(probe, powers[count:], half)

    loops = [*first.loops, *(k.translate(names) for k in second.loops)]
    both = replace(first, lines=[*first.lines, *lines], loops=loops, euclidean=euclidean)
    if not second.legs:
        return both
    if not first.legs:
        return replace(both, legs={"p": joint, "q": 12}, kinematics=second.kinematics)
    kinematics = first.kinematics | {"q^2": second.kinematics["p^2"], "(p+q)^2": "-1"}
    return replace(both, legs={"p": 1, "q": 12, "r": joint}, kinematics=kinematics, external=["p", "q"])


def _times_sunrise(draw: Draw, first: Diagram) -> Diagram:
    """A vacuum graph that has a massless bubble, on a vertex of one that has no massless line."""
    mass = draw.constant(draw.size())
    lines = [([1, 21], "c", mass), ([1, 21], "b", "0"), ([1, 21], "b+c", "0")]
    formula = (
        f"{_massless_bubble('B', 'C')}*gamma(2*H-B-C)*gamma(A+B+C-2*H)*over_gamma(A)*over_gamma(H)*below(Q,2*H-A-B-C)"
    )

    def euclidean(probe: Probe, powers: Sequence[str], half: str) -> Any:
        return first.euclidean(probe, powers[:-3], half) * _closed(formula, mass)(probe, powers[-3:], half)

    return replace(first, lines=[*first.lines, *lines], loops=[*first.loops, "b", "c"], euclidean=euclidean)


def _simple(draw: Draw, has_numerator: bool) -> Diagram:
    return _bubble(draw, has_numerator) if has_numerator or "pinches" in draw or draw.chance(0.5) else _one_scale(draw)


def diagram(draw: Draw, takes_numerator: bool) -> Diagram:
    found = _simple(draw, takes_numerator and "numerators" in draw)
    if "factors" in draw:
        found = _times_another(draw, found)
    if "bubbles" in draw:
        found = _with_bubble(found) if "0" in (mass for *_, mass in found.lines) else _times_sunrise(draw, found)
    if "dimension" in draw or ("pinches" in draw and draw.chance(0.5)):
        found.dimension = draw.pick(["3-2*ee", "3-2*ee", "6-2*ee", "2-2*ee", "4+ee", "4-2*ee"])
    return found


def powers_of(draw: Draw, found: Diagram, are_whole: bool) -> list[str]:
    powers = [draw.pick(["1", "1", "1", "2"]) for _ in found.lines]
    if not are_whole and ("powers" in draw or ("regulators" in draw and draw.chance(0.7))):
        powers[draw.random.randrange(len(powers))] = draw.exponent(["1", "1", "2", "1/2"])
    if "numerators" in draw and len(powers) == 3:
        powers[2] = draw.pick(["-1", "-2", "0"])
    return powers

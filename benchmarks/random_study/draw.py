"""The random choices of one input, and the names that they leave in its text."""

import random
import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, TypeVar

import mpmath
import numpy as np

T = TypeVar("T")
Exact = Fraction | int | complex
_NAMES = ("s", "t", "m2", "M", "beta", "lambda", "E", "N", "S", "x1", "no", "s[1,2]", "mu", "w", "Q", "rho")


def _over(function: Callable[[Any], Any]) -> Callable[[Any], Any]:
    return lambda z: 1 / function(z)


_FUNCTIONS: dict[str, Any] = {
    **{name: getattr(np, name) for name in ("exp", "sin", "cos", "tan", "sinh", "cosh", "tanh", "expm1", "arctanh")},
    **{name: _over(f) for name, f in {"cot": np.tan, "sec": np.cos, "csc": np.sin}.items()},
    **{name: _over(f) for name, f in {"coth": np.tanh, "sech": np.cosh, "csch": np.sinh}.items()},
    "log": lambda z: np.log(z + 0j),
    "sqrt": lambda z: np.sqrt(z + 0j),
    "gamma": np.vectorize(lambda z: complex(mpmath.fp.gamma(complex(z))), otypes=[complex]),
    "over_gamma": np.vectorize(lambda z: complex(mpmath.fp.rgamma(complex(z))), otypes=[complex]),
    "below": lambda z, power: np.exp(power * np.conj(np.log(np.conj(z) + 0j))),
    "EulerGamma": np.euler_gamma,
    "pi": np.pi,
    "I": 1j,
}


@dataclass(frozen=True)
class Probe:
    """The values of all names. The regulators are arrays, and `fine` asks for the better of two quadratures."""

    names: dict[str, Any]
    fine: bool

    def __call__(self, text: str, **more: Any) -> Any:
        """Only the study's own texts come here, and they are Python but for the sign of a power."""
        return eval(text.replace("^", "**"), _FUNCTIONS | self.names | more)


Value = Callable[[Probe], Any]


def literal(value: Exact) -> str:
    if isinstance(value, complex):
        return f"({value.real!r}{value.imag:+}*I)"
    return str(value) if value >= 0 and value.denominator == 1 else f"({value})"


def _inexact(value: Exact) -> complex:
    """A real number stays real, or minus it would be below the cut."""
    return value if isinstance(value, complex) else float(value)


class Draw:
    """In texts the regulators are ee and aa, the variables xx and yy, and the small parameter zz, until `named`."""

    def __init__(self, seed: int, features: Collection[str], is_script: bool) -> None:
        self.random = random.Random(seed)
        self.features = features
        self.parameters: dict[str, Exact] = {}
        self.definitions: dict[str, str] = {}
        self.values: dict[str, complex] = {}
        self.regulators = ["ee"]
        if "regulators" in self:
            self.regulators.insert(0 if "renamed" in self else self.pick([0, 1]), "aa")
        self._names = {"ee": self.pick(["ep", "delta"]) if "renamed" in self else "eps", "aa": "alpha"}
        self._names |= {"xx": "x", "yy": "y", "zz": "z"}
        self._unused = [] if is_script else self.random.sample(_NAMES, len(_NAMES))
        self.expansion_order = self.pick([1, 2])
        self.small: Exact = Fraction(1, 10**6 if self.expansion_order == 1 else 10**4)
        self._is_script = is_script

    def __contains__(self, feature: str) -> bool:
        return feature in self.features

    def pick(self, choices: Sequence[T]) -> T:
        return self.random.choice(choices)

    def chance(self, probability: float) -> bool:
        return self.random.random() < probability

    def size(self) -> Fraction:
        return Fraction(self.pick([2, 3, 4, 6, 8, 10, 12]), 4)

    def slope(self) -> str:
        """A term of an exponent with a regulator in it."""
        terms = [self.pick(["+ee", "-ee", "+2*ee", "-2*ee"])]
        if "regulators" in self and self.chance(0.7):
            terms = [*terms * self.chance(0.7), self.pick(["+aa", "-aa"])]
        return "".join(terms)

    def exponent(self, starts: Sequence[str], is_regulated: bool = True) -> str:
        return f"({self.pick(starts)}{self.slope() * is_regulated})"

    def parameter(self, value: Exact) -> str:
        self.parameters[name := f"pp{len(self.parameters)}"] = value
        self.values[name] = _inexact(value)
        return name

    def constant(self, value: Exact) -> str:
        """A number, a parameter, or a name that is defined by one."""
        if "definitions" in self and not self._is_script and self.chance(0.6):
            form, inner = self.pick([("{} + 1", value - 1), ("2*{}", value / Fraction(2)), ("-{}", -value)])
            inner_text = self.constant(inner) if self.chance(0.3) else self.parameter(inner)
            self.definitions[name := f"dd{len(self.definitions)}"] = form.format(inner_text)
            self.values[name] = _inexact(value)
            return name
        if "negative" in self and self.chance(0.6):
            return f"(-{self.parameter(-value)})"
        return self.parameter(value) if self.chance(0.4) else literal(value)

    def small_parameter(self, any_phase: bool = False) -> Exact:
        """Its value. Whoever asks first settles the phase."""
        if "zz" not in self.parameters:
            phases = [1, *[-1] * ("negative" in self), *[1j, -1j, 1 - 1j] * ("complex" in self)]
            self.parameters["zz"] = self.small * (self.pick(phases) if any_phase else 1)
            self.values["zz"] = _inexact(self.parameters["zz"])
        return self.parameters["zz"]

    def named(self, text: str) -> str:
        def name(found: re.Match[str]) -> str:
            if found[0] not in self._names:
                self._names[found[0]] = self._unused.pop() if self._unused else f"c{len(self._names)}"
            return self._names[found[0]]

        return re.sub(r"(?<![A-Za-z_])(ee|aa|xx|yy|zz|pp\d+|dd\d+)\b", name, text)

    def reached_from(self, text: str) -> set[str]:
        """The parameters and definitions that the text uses."""
        names = set(re.findall(r"(?<![A-Za-z_])(zz|pp\d+|dd\d+)\b", text))
        return names.union(*(self.reached_from(self.definitions[name]) for name in names & self.definitions.keys()))

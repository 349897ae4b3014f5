"""Rational functions that are too large for SymPy. They stay text, which the runtime evaluates at each point.

The text has whole numbers, names, + - * / ^ and brackets, with no blanks. `~(` is the inverse of a bracket, `#` is ε
and `%` is i. All that the compiler needs is the order in ε at which it starts. With ε a prime p, and arbitrary whole
numbers for the parameters, that is the power of p in its value, which one pass modulo a power of p finds.
"""

import re
import zlib
from collections.abc import Mapping
from dataclasses import dataclass

from sectorc import limits

_PRIME, _GENERATOR = 998244353, 3
_DIGITS_TRIED = (6, 16, 4 * limits.ORDER)
_POWER = r"(?:\^-?[0-9]{1,4})?"
_ATOM = rf"(?:[0-9]+|[A-Za-z_][A-Za-z0-9_]*|[#%]){_POWER}"
_SHORT_BRACKET = r"\([^()]{1,80}\)(?!\^)"
# Signs and operators; then a whole number, another factor, a short bracket or a closing one, with the factors that
# follow it; or else an opening bracket, or a fault.
_TOKEN = re.compile(
    rf"([*/]?[-+]*)(?:(?:([0-9]+)(?![0-9^])|({_ATOM})|({_SHORT_BRACKET})|(\){_POWER}))((?:[*/]{_ATOM})*)|(~?\()|.)",
    re.DOTALL,
)
_MOST_KEPT = 200_000
NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")

# (order, whole number): p^order × number.
Value = tuple[int, int]


class NotRational(Exception):
    """The text is not of this form."""


class DividesByZero(Exception):
    pass


@dataclass(frozen=True)
class Rational:
    """Each name has a text that stands for it, or none if it is a parameter. Those come first.

    It starts at ε^lowest or later, and `spare` more terms than are wanted should be carried in its series.
    """

    text: str
    names: tuple[tuple[str, str], ...]
    lowest: int
    spare: int

    def plus(self, other: "Rational") -> "Rational | None":
        return self._with(other, f"{self.text}+{other.text}", min(self.lowest, other.lowest))

    def times(self, other: "Rational") -> "Rational | None":
        return self._with(other, f"({self.text})*({other.text})", self.lowest + other.lowest)

    def _with(self, other: "Rational", text: str, lowest: int) -> "Rational | None":
        """None if a name means something else in the other."""
        names = dict(self.names) | dict(other.names)
        if not names.items() >= set(self.names):
            return None
        return Rational(text, _parameters_first(names), lowest, max(self.spare, other.spare))


def _parameters_first(names: Mapping[str, str]) -> tuple[tuple[str, str], ...]:
    return tuple(sorted(names.items(), key=lambda pair: bool(pair[1])))


def rational(text: str, names: Mapping[str, str], values: Mapping[str, str]) -> Rational:
    """`values` has the texts of parameters that are fixed."""
    ordered = _parameters_first(names)
    for digits in _DIGITS_TRIED:
        evaluator = _Evaluator(digits)
        try:
            for name, meaning in ordered:
                evaluator.define(name, meaning or values.get(name) or str(zlib.crc32(name.encode()) ** 3 + 2))
            order, number = evaluator.value(text)
        except DividesByZero:
            continue
        return Rational(text, ordered, order + min(evaluator.zeros(number), digits // 2), 1 + evaluator.most_zeros)
    raise DividesByZero


class _Evaluator:
    """Half of the digits may be lost in a division."""

    def __init__(self, digits: int) -> None:
        self._digits, self._modulus = digits, _PRIME**digits
        root = pow(_GENERATOR, (_PRIME - 1) // 4 * _PRIME ** (digits - 1), self._modulus)
        self._names: dict[str, Value] = {"#": (1, 1), "%": (0, root)}
        self._products: dict[str, Value] = {}
        self._factors: dict[str, Value] = {}
        self.most_zeros = 0

    def define(self, name: str, text: str) -> None:
        self._names[name] = self.value(text)

    def zeros(self, number: int) -> int:
        return next((k for k in range(self._digits) if number % _PRIME ** (k + 1)), self._digits)

    def value(self, text: str) -> Value:
        """The sum so far is p^low × total, and the term that is being read is p^order × term."""
        modulus, products = self._modulus, self._products
        stack: list[tuple[int, int, int, int, bool]] = []
        low = total = order = term = 0
        is_first = True
        for found in _TOKEN.finditer(text + ")"):
            signs, digits, atom, short, closing, word, opening = found.groups()
            if closing:
                if signs or is_first:
                    raise NotRational
                if total:
                    order, term = (low, total + term) if low == order else self._sum(low, total, order, term)
                if not stack:
                    if found.start() != len(text):
                        raise NotRational
                    return order, term % modulus
                shift, number = order, term
                low, total, order, term, inverts = stack.pop()
                if inverts or closing != ")":
                    power = int(closing[2:] or 1)
                    shift, number = self._power((shift, number % modulus), -power if inverts else power)
                order, term = order + shift, term * number
            else:
                if (operator := signs[:1]) == "*" or operator == "/":
                    if is_first:
                        raise NotRational
                elif signs or is_first:
                    if total and low != order:
                        low, total = self._sum(low, total, order, term)
                    else:
                        low, total = order, total + term
                    order, term, operator = 0, 1, "*"
                else:
                    raise NotRational
                if "-" in signs and signs.count("-") % 2:
                    term = -term
                if opening:
                    stack.append((low, total, order, term, (operator == "/") != (opening == "~(")))
                    low = total = order = term = 0
                    is_first = True
                    if len(stack) > limits.COEFFICIENT_DEPTH:
                        raise NotRational
                    continue
                if digits and operator == "*" and len(digits) < 1000:
                    term *= int(digits)
                elif short:
                    shift, number = products.get(short) or self._bracket(short)
                    if operator == "/":
                        shift, number = self._power((shift, number), -1)
                    order, term = order + shift, term * number
                elif digits or atom:
                    word = operator + (digits or atom) + word
                else:
                    raise NotRational
                is_first = False
            if word:
                shift, number = products.get(word) or self._product(word)
                order, term = order + shift, term * number
            term %= modulus
        raise NotRational

    def _sum(self, low: int, total: int, order: int, term: int) -> Value:
        if low > order:
            low, total, order, term = order, term, low, total
        return low, (total + term * _PRIME ** min(order - low, self._digits)) % self._modulus

    def _bracket(self, text: str) -> Value:
        """Those that Kira writes recur many times."""
        inner = text[1:-1]
        value = (0, int(inner) % self._modulus) if inner.removeprefix("-").isdigit() else self.value(inner)
        if len(self._products) < _MOST_KEPT:
            self._products[text] = value
        return value

    def _product(self, word: str) -> Value:
        order, number, known = 0, 1, self._factors
        for factor in word.replace("/", "*/").split("*")[1:]:
            shift, more = known.get(factor) or known.setdefault(factor, self._factor(factor))
            order, number = order + shift, number * more % self._modulus
        if len(self._products) < _MOST_KEPT:
            self._products[word] = order, number
        return order, number

    def _factor(self, text: str) -> Value:
        base, _, exponent = text.removeprefix("/").partition("^")
        value = self._names.get(base)
        if value is None:
            number = 0
            for start in range(0, len(base), 1000):  # Python limits the digits that it converts at once.
                number = (number * 10 ** len(part := base[start : start + 1000]) + int(part)) % self._modulus
            value = 0, number
        return self._power(value, int(exponent or 1) * (-1 if text[0] == "/" else 1))

    def _power(self, value: Value, power: int) -> Value:
        order, number = value
        if abs(power) > limits.COEFFICIENT_EXPONENT:
            raise NotRational
        if power < 0:
            if (zeros := self.zeros(number)) > self._digits // 2:
                raise DividesByZero
            self.most_zeros = max(self.most_zeros, zeros)
            order, number = order + zeros, number // _PRIME**zeros
        return order * power, pow(number, power, self._modulus)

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
# Signs and operators; and then a whole number with what multiplies it, some other product, or a bracket.
_TOKEN = re.compile(
    rf"([*/]?[-+]*)(?:([0-9]+)(?![0-9^])((?:[*/]{_ATOM})*)|({_ATOM}(?:[*/]{_ATOM})*)|(~?\(|\){_POWER}))"
)
_FACTOR = re.compile(r"([*/]?)([^*/^]+)(?:\^(-?[0-9]+))?")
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
        self._products: dict[str, Value] = {"": (0, 1)}
        self._factors: dict[tuple[str, str, str], Value] = {}
        self.most_zeros = 0

    def define(self, name: str, text: str) -> None:
        self._names[name] = self.value(text)

    def zeros(self, number: int) -> int:
        return next((k for k in range(self._digits) if number % _PRIME ** (k + 1)), self._digits)

    def value(self, text: str) -> Value:
        """The sum so far is p^low × total, and the term that is being read is p^order × term."""
        modulus, products = self._modulus, self._products
        stack: list[tuple[int, int, int, int, bool]] = []
        low = total = order = term = length = 0
        is_first = True
        for found in _TOKEN.finditer(text + ")"):
            signs, digits, rest, product, bracket = found.groups()
            length += len(found[0])
            if bracket and bracket[0] == ")":
                if signs or is_first:
                    raise NotRational
                inner = self._sum(low, total, order, term)
                if not stack:
                    break
                low, total, order, term, inverts = stack.pop()
                power = int(bracket[2:] or 1) * (-1 if inverts else 1)
                shift, number = inner if power == 1 else self._power(inner, power)
                order, term = order + shift, term * number % modulus
                continue
            operator = signs[:1]
            if operator != "*" and operator != "/":
                if not (signs or is_first):
                    raise NotRational
                low, total = (
                    (order, term)
                    if not total
                    else (low, total + term)
                    if low == order
                    else self._sum(low, total, order, term)
                )
                order, term, operator = 0, 1, "*"
            elif is_first:
                raise NotRational
            if "-" in signs and signs.count("-") % 2:
                term = -term
            if is_first := bool(bracket):
                stack.append((low, total, order, term, (operator == "/") != (bracket[0] == "~")))
                low = total = order = term = 0
                if len(stack) > limits.COEFFICIENT_DEPTH:
                    raise NotRational
                continue
            if digits and operator == "*" and len(digits) < 1000:
                term, word = term * int(digits), rest
            else:
                word = operator + (product or digits + rest)
            shift, number = products.get(word) or self._product(word)
            order, term = order + shift, term * number % modulus
        else:
            raise NotRational
        if length != len(text) + 1 or found.end() != length or bracket != ")":
            raise NotRational
        return inner

    def _sum(self, low: int, total: int, order: int, term: int) -> Value:
        if not total:
            return order, term
        least = min(low, order)
        shifts = (min(n - least, self._digits) for n in (low, order))
        return least, sum(number * _PRIME**shift for number, shift in zip((total, term), shifts)) % self._modulus

    def _product(self, word: str) -> Value:
        order, number = 0, 1
        for factor in _FACTOR.findall(word):
            shift, more = self._factors.get(factor) or self._factor(*factor)
            order, number = order + shift, number * more % self._modulus
        if len(self._products) < 200_000:
            self._products[word] = order, number
        return order, number

    def _factor(self, operator: str, base: str, exponent: str) -> Value:
        value = self._names.get(base)
        if value is None:
            number = 0
            for start in range(0, len(base), 1000):  # Python limits the digits that it converts at once.
                number = (number * 10 ** len(part := base[start : start + 1000]) + int(part)) % self._modulus
            value = 0, number
        value = self._power(value, int(exponent or 1) * (-1 if operator == "/" else 1))
        self._factors[operator, base, exponent] = value
        return value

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

"""What must hold at a point for an expansion to approach the whole integral."""

from collections.abc import Iterator

import sympy as sp

from sectorc.algebra.symbolic import as_text, at_zero_regulators, on_cut
from sectorc.algebra.terms import is_positive
from sectorc.model.outputs import Demand, Guard
from sectorc.model.problem import note
from sectorc.model.product import Product
from sectorc.rewrite.small_parameter import SmallParameter


def decay_guards(small: SmallParameter, suppressed: list[list[int]]) -> Iterator[Guard]:
    """A region in which an exponent is large is left out. That is right only if the exponent is negative throughout."""
    for ray in suppressed:
        assert small.product.function and small.product.function.decay
        above, below = (small.scaled(part, ray, 0)[1][0] for part in small.product.function.decay)
        if not (is_positive(above) and is_positive(below)):
            text = (
                f"the exponential cannot be shown to decay as {small.z} goes to 0: its exponent has a leading "
                "term that is not negative. If it has a peak, split the range there, so that the peak is at an end"
            )
            values = tuple(dict.fromkeys([*above.values(), *below.values()]))
            yield Guard(Demand.POSITIVE, values, note(small.place, text))


def side_guards(small: SmallParameter, regions: list[list[int]], prefactor: sp.Expr, whole: Product) -> Iterator[Guard]:
    """Where the leading terms are on a cut, the terms that are expanded must not take the whole to its other side."""

    def message(subject: str) -> str:
        text = (
            f"{subject} is on its cut as {small.z} goes to 0, and only the terms that are expanded would take it "
            "to the other side; give the leading terms an imaginary part of that sign, however small"
        )
        return note(small.place, text)

    for (name, terms, _), (_, in_w, _) in zip(whole.factors, small.product.factors):
        values = tuple(c for c in dict.fromkeys(terms.values()) if not c.is_real)
        for leading in (small.scaled(in_w, ray, 0)[1][0] for ray in regions) if values else ():
            if not is_positive(leading):
                signs = tuple(dict.fromkeys(leading.values()))
                yield Guard(Demand.NOT_ABOVE, values, message(name or "a polynomial"), where_negative=signs)
    coefficients = sp.Tuple(prefactor, *{c for terms in whole.polynomials for c in terms.values()})
    parts = sp.Tuple(coefficients, whole.function.expression if whole.function else 1).atoms(sp.Pow, sp.log, on_cut)
    for part in sorted(parts, key=sp.default_sort_key):
        value = at_zero_regulators(part.args[0])
        is_constant = not any(symbol.name.startswith("#") for symbol in value.free_symbols)
        if value.has(small.z) and is_constant and not (part.is_Pow and part.exp.is_Integer):
            side = value if part.func is on_cut else -value
            yield Guard(Demand.NOT_ABOVE, (side,), message(as_text(value)), where_negative=(small.first_term(value),))

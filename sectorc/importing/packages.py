"""The stand-ins for the functions and records of pySecDec that describe packages, with its documented arguments."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, NoReturn

from sectorc.errors import InputError
from sectorc.frontend.expression import regulator_of_dimension
from sectorc.frontend.problem import read_problem
from sectorc.importing.expressions import (
    CannotCarryOver,
    Description,
    names,
    parsed,
    product,
    with_whole_arguments,
    written,
)
from sectorc.importing.layout import as_source
from sectorc.importing.loops import LoopIntegral

_DOMAINS: dict[str, object] = {
    **dict.fromkeys(("iterative_no_primary", "geometric_no_primary"), "cube"),
    **dict.fromkeys(("iterative", "geometric", "geometric_ku"), "projective"),
    "geometric_infinity_no_primary": [0, "inf"],
}
_TUNING = {
    *("form_optimization_level", "form_work_space", "form_memory_use", "form_threads", "form_insertion_depth"),
    *("contour_deformation", "contour_deformation_polynomial", "positive_polynomials", "enforce_complex", "split"),
    *("ibp_power_goal", "use_iterative_sort", "use_light_Pak", "use_dreadnaut", "use_Pak", "polytope_from_sum_of"),
    *("form_executable", "normaliz", "normaliz_executable", "processes", "pylink_qmc_transforms", "package_generator"),
    *("extra_regulator_name", "extra_regulator_exponent"),
}
_SINGLE_REGIONS = (
    "the script picks single regions, but sectorc gives only their sum; pass them all on, with one coefficient for all"
)


@dataclass
class Package:
    """`description` has neither regulators nor orders, which only a whole file has.

    `dimension` is that of a loop integral, where the description leaves it to the default.
    """

    name: str
    description: Description
    regulators: list[str]
    orders: list[int]
    parameters: list[str] = field(default_factory=list)
    dimension: str | int | None = None

    def among(self, regulators: list[str]) -> Description:
        """As a part of a sum that has these regulators."""
        is_kept = regulator_of_dimension(regulators or ["eps"]) == regulator_of_dimension(self.regulators or ["eps"])
        if is_kept or self.dimension is None:
            return self.description
        (term,) = self.description.get("sum", [{"integral": self.description}])
        integral = {"dimension": self.dimension} | term["integral"]
        return {"sum": [term | {"integral": integral}]} if "sum" in self.description else integral

    def whole(self) -> Description:
        regulators = self.regulators or ["eps"]
        if self.regulators and len(self.orders) != len(self.regulators):
            raise CannotCarryOver(f"'{self.name}' has {len(self.orders)} orders for {len(self.regulators)} regulators")
        order = dict(zip(regulators, self.orders)) if len(regulators) > 1 else self.orders[0] if self.regulators else 0
        return (
            {"name": self.name}
            | ({} if regulators == ["eps"] else {"regulators": regulators})
            | self.description
            | {"order": order}
        )


@dataclass(frozen=True)
class Region:
    package: Package
    number: int


class Regions(list[Region]):
    """sectorc finds the regions itself, and gives only their sum. So the list is longer than any choice from it."""

    COUNT = 997

    def __init__(self, package: Package) -> None:
        super().__init__(Region(package, number) for number in range(self.COUNT))

    def __getitem__(self, _: object) -> NoReturn:
        raise CannotCarryOver(_SINGLE_REGIONS)


class Coefficient:
    def __init__(self, numerators: Any, denominators: Any = (), parameters: object = ()) -> None:
        above, below = (product([part] if isinstance(part, str) else part) for part in (numerators, denominators))
        self.text = above if below == "1" else f"({above})/({below})"

    def __str__(self) -> str:
        return self.text


def LoopPackage(
    name: str,
    loop_integral: LoopIntegral,
    requested_orders: Sequence[int] | None = None,
    requested_order: int | None = None,
    real_parameters: Iterable[object] = (),
    complex_parameters: Iterable[object] = (),
    contour_deformation: bool = True,
    additional_prefactor: object = 1,
    *tuning: object,
    decomposition_method: str = "geometric",
    **options: object,
) -> Package:
    _drop(options)
    if _domain(tuning[4] if len(tuning) > 4 else decomposition_method) != "projective":
        raise CannotCarryOver(f"with '{decomposition_method}' a loop integral would lose its delta function")
    orders = list(requested_orders or ([] if requested_order is None else [requested_order]))
    description = _readable_form(loop_integral) | _prefactor(additional_prefactor)
    parameters = names([*real_parameters, *complex_parameters])
    return Package(
        name, description, names(loop_integral.regulators), orders, parameters, written(loop_integral.dimensionality)
    )


def MakePackage(
    name: str,
    integration_variables: Iterable[object],
    regulators: Iterable[object] | None = None,
    requested_orders: Sequence[int] | None = None,
    polynomials_to_decompose: Iterable[object] | None = None,
    polynomial_names: Iterable[object] = (),
    other_polynomials: Iterable[object] = (),
    prefactor: object = 1,
    remainder_expression: object = 1,
    functions: Iterable[object] = (),
    real_parameters: Iterable[object] = (),
    complex_parameters: Iterable[object] = (),
    *tuning: object,
    decomposition_method: str = "geometric_no_primary",
    **options: object,
) -> Package:
    _drop(options)
    polynomial_names = list(polynomial_names)
    if own := names(functions):
        raise CannotCarryOver(f"the function {own[0]} is written in C++; put its formula into 'remainder_expression'")
    polynomials, domain = (
        list(polynomials_to_decompose or ()),
        _domain(tuning[7] if len(tuning) > 7 else decomposition_method),
    )
    if domain != "cube" and written(remainder_expression) != 1:
        raise CannotCarryOver("a 'remainder_expression' has a clear meaning only on the unit cube")
    variables = names(integration_variables)
    rest = [*other_polynomials, with_whole_arguments(remainder_expression, [*variables, *names(polynomial_names)])]
    used = {
        n: _base(p) for n, p in zip(names(polynomial_names), polynomials) if any(n in str(factor) for factor in rest)
    }
    description: Description = {"variables": variables, "integrand": product([*polynomials, *rest])}
    description |= (
        ({} if domain == "cube" else {"domain": domain})
        | ({"definitions": used} if used else {})
        | _prefactor(prefactor)
    )
    parameters = names([*real_parameters, *complex_parameters])
    return Package(name, description, names(regulators or ()), list(requested_orders or ()), parameters)


def loop_regions(
    name: str,
    loop_integral: LoopIntegral,
    smallness_parameter: object,
    expansion_by_regions_order: object = 0,
    contour_deformation: bool = True,
    additional_prefactor: object = 1,
    *tuning: object,
    **options: Any,
) -> Regions:
    package = LoopPackage(name, loop_integral, **options)
    return _expanded(package, smallness_parameter, expansion_by_regions_order, additional_prefactor)


def make_regions(
    name: str,
    integration_variables: Iterable[object],
    regulators: Iterable[object],
    requested_orders: Sequence[int],
    smallness_parameter: object,
    polynomials_to_decompose: Iterable[object],
    numerator: object = "1",
    expansion_by_regions_order: object = 0,
    real_parameters: Iterable[object] = (),
    complex_parameters: Iterable[object] = (),
    *tuning: object,
    prefactor: object = 1,
    **options: Any,
) -> Regions:
    options |= {"real_parameters": real_parameters, "complex_parameters": complex_parameters}
    options["other_polynomials"] = [numerator, *options.get("other_polynomials", ())]
    package = MakePackage(
        name, integration_variables, regulators, requested_orders, polynomials_to_decompose, **options
    )
    if "domain" not in package.description:
        raise CannotCarryOver(
            "regions that are each integrated over the unit cube do not add up to an expansion; choose "
            "'geometric_infinity_no_primary', or write the file by hand"
        )
    return _expanded(package, smallness_parameter, expansion_by_regions_order, prefactor)


def SumPackage(
    name: str,
    package_generators: Iterable[Package | Region],
    regulators: Iterable[object],
    requested_orders: Sequence[int],
    real_parameters: Iterable[object] = (),
    complex_parameters: Iterable[object] = (),
    coefficients: Any = None,
    *tuning: object,
    **options: object,
) -> Package:
    _drop(options)
    terms, regulators = list(package_generators), names(regulators)
    rows = [[1] * len(terms)] if coefficients is None else coefficients
    rows = rows if isinstance(rows, Mapping) else {f"sum{n}": row for n, row in enumerate(rows)}
    sums = {str(label): _sum(row, terms, regulators) for label, row in rows.items()}
    description = next(iter(sums.values())) if len(sums) == 1 else {"amplitudes": _as_identifiers(sums)}
    parameters = [*names([*real_parameters, *complex_parameters]), *(p for term in terms for p in _of(term).parameters)]
    return Package(name, description, regulators, list(requested_orders), parameters)


def _of(term: Package | Region) -> Package:
    return term.package if isinstance(term, Region) else term


def _sum(row: Any, terms: list[Package | Region], regulators: list[str]) -> Description:
    pairs = list(row.items() if isinstance(row, Mapping) else enumerate(row))
    if (
        not pairs
        or not all(0 <= k < len(terms) for k, _ in pairs)
        or (not isinstance(row, Mapping) and len(pairs) != len(terms))
    ):
        has_regions = any(isinstance(term, Region) for term in terms)
        raise CannotCarryOver(
            _SINGLE_REGIONS if has_regions else f"a sum needs one coefficient for each of its {len(terms)} integrals"
        )
    entries: list[Description] = [
        {"coefficient": written(text), "integral": package.among(regulators)}
        for package, text in _with_whole_expansions([(terms[k], str(c)) for k, c in pairs])
    ]
    entries = [entry for entry in entries if entry["coefficient"] != 0] or entries
    return entries[0]["integral"] if len(entries) == 1 and entries[0]["coefficient"] == 1 else {"sum": entries}


def _with_whole_expansions(pairs: list[tuple[Package | Region, str]]) -> list[tuple[Package, str]]:
    """Every region of an expansion must come equally often with each coefficient. Its first stands for them all."""
    counts: dict[tuple[int, str], Counter[int]] = defaultdict(Counter)
    for term, text in pairs:
        if isinstance(term, Region):
            counts[id(term.package), text][term.number] += 1
    if any(len(found) != Regions.COUNT or len(set(found.values())) > 1 for found in counts.values()):
        raise CannotCarryOver(_SINGLE_REGIONS)
    return [(_of(term), text) for term, text in pairs if not isinstance(term, Region) or term.number == 0]


def _as_identifiers(sums: dict[str, Description]) -> dict[str, Description]:
    labels = ["".join(c if c.isascii() and c.isalnum() else "_" for c in label) for label in sums]
    labels = [label if label[:1].isalpha() else f"sum_{label}" for label in labels]
    return {
        label + f"_{n}" * (labels.count(label) > 1): value
        for n, (label, value) in enumerate(zip(labels, sums.values()))
    }


def _expanded(package: Package, parameter: object, order: object, prefactor: object) -> Regions:
    """pySecDec does not expand the prefactor, so one with the small parameter stays outside."""
    package.description |= {"expand": {"in": str(parameter), "order": written(Fraction(str(order)))}}
    package.parameters.append(str(parameter))
    if str(parameter) in map(str, parsed(prefactor).free_symbols):
        package.description = {"sum": [{"coefficient": written(prefactor), "integral": package.description}]}
    else:
        package.description |= _prefactor(prefactor)
    return Regions(package)


def _readable_form(integral: LoopIntegral) -> Description:
    """Rules that contradict momentum conservation may still give each cut one value."""
    for form in integral.forms if len(integral.forms) > 1 else ():
        try:
            read_problem(as_source(form | {"regulators": names(integral.regulators)}, "the graph"))
        except InputError:
            continue
        return form
    return integral.forms[0]


def _base(polynomial: object) -> str | int:
    """A name stands for the polynomial without its exponent. A product of powers has none."""
    value = parsed(polynomial)
    return written(value.base if value.is_Pow else value)


def _prefactor(value: object) -> Description:
    return {} if written(value) == 1 else {"prefactor": written(value)}


def _domain(method: object) -> object:
    if method not in _DOMAINS:
        raise CannotCarryOver(f"the decomposition method '{method}' is not known, and so neither is the domain")
    return _DOMAINS[str(method)]


def _drop(options: Mapping[str, object]) -> None:
    if unknown := options.keys() - _TUNING:
        raise CannotCarryOver(f"the option '{min(unknown)}' is not known, and might change the value")

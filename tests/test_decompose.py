import random

import numpy as np
import pytest

import sectorc
from benchmarks.paper import SUBSECTORS_IN_PAPER
from sectorc.decompose.sharing import by_shape
from sectorc.options import STRATEGIES
from tests.support import analysis_of, example


def random_integral(seed):
    """Polynomials on the cube, with a minus sign now and then so that some variables open to (0, ∞), or projective."""
    generator = random.Random(seed)
    variables = [f"x{k}" for k in range(generator.randint(2, 4))]
    if seed % 2:
        bases = [" + ".join("*".join(generator.choices(variables, k=3)) for _ in range(4)), "+".join(variables)]
        return {
            "variables": variables,
            "domain": "projective",
            "integrand": f"({bases[0]})^eps * ({bases[1]})^(-{len(variables)}-3*eps)",
        }
    bases = [
        " + ".join("*".join(f"{v}^{generator.randint(0, 3)}" for v in variables) for _ in range(3)) for _ in range(2)
    ]
    return {
        "variables": variables,
        "integrand": f"({bases[0]})^eps * ({bases[1]})^eps * ({generator.choice(['1', '1-x0*x1'])})^eps",
    }


def assert_tiles(decomposition):
    domain = decomposition.integral.domain
    logarithms = np.random.default_rng(0).normal(size=(len(domain.variables), 400))
    logarithms[list(domain.bounded)] = abs(logarithms[list(domain.bounded)])
    covered = 0
    for cone in (cone for sector in decomposition.sectors for cone in sector):
        matrix = np.vstack(
            [decomposition.rays[list(cone.rays)], np.ones((int(domain.projective), len(domain.variables)))]
        )
        assert cone.jacobian == round(abs(np.linalg.det(matrix))) > 0
        assert (matrix[:, list(domain.bounded)] >= 0).all()
        covered += (np.linalg.solve(matrix.T, logarithms)[: domain.dimension] > 0).all(axis=0)
        for factor in decomposition.function(cone.rays).factors:
            assert (factor.polynomial.exponents.sum(axis=1) == 0).sum() == 1
    assert (covered == 1).all()


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize("seed", range(30))
def test_sectors_tile_the_domain_and_have_constant_terms(seed, strategy):
    assert_tiles(analysis_of(sectorc.describe(random_integral(seed)), strategy).terms[0].decomposition)


def test_a_fan_with_more_rays_than_a_word_has_bits():
    points = [(i, j, k) for i in range(13) for j in range(13) for k in range(13)]
    ball = [p for p in points if 30 <= sum((n - 6) ** 2 for n in p) <= 38]
    polynomial = " + ".join(f"x^{i}*y^{j}*z^{k}" for i, j, k in ball)
    description = {"variables": list("xyz"), "domain": [0, "inf"], "integrand": f"(x*y*z)^5/({polynomial})"}
    decomposition = analysis_of(sectorc.describe(description), "geometric").terms[0].decomposition
    assert len(decomposition.rays) > 64
    assert_tiles(decomposition)


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize("polynomial", ["x*z^2 + y^2 + y*z", "x^2 + y^2*z", "x^40 + y^39*z + z^7*x"])
def test_polynomials_that_can_make_the_iteration_go_on_for_ever(polynomial, strategy):
    integral = sectorc.describe({"variables": ["x", "y", "z"], "integrand": f"({polynomial})^eps"})
    assert_tiles(analysis_of(integral, strategy).terms[0].decomposition)


def terms_of(function):
    return [
        sorted(zip(map(tuple, p.exponents.tolist()), p.coefficients))
        for p in (*(f.polynomial for f in function.factors), function.numerator)
    ]


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_merged_cones_have_the_same_function(strategy):
    decomposition = analysis_of(example("planar_box"), strategy).terms[0].decomposition
    assert_tiles(decomposition)
    assert 2 * len(decomposition.sectors) < decomposition.cone_count
    for first, *others in decomposition.sectors:
        for cone in others:
            a, b = decomposition.function(first.rays), decomposition.function(cone.rays)
            assert (a.exponents, terms_of(a)) == (b.exponents, terms_of(b))


def test_a_kernel_with_a_members_slots_is_that_members_function():
    decomposition = analysis_of(example("crossed_box_physical")).terms[0].decomposition
    kernel_groups = by_shape(decomposition)
    assert sorted(member.sector for kernel_group in kernel_groups for member in kernel_group.members) == list(
        range(len(decomposition.sectors))
    )
    assert 3 * len(kernel_groups) < len(decomposition.sectors)
    for kernel_group in kernel_groups:
        for member in kernel_group.members:
            own = decomposition.function([decomposition.sectors[member.sector][0].rays[j] for j in member.order])
            filled = [
                [(e, c._replace(slot=(*member.slots, -1)[c.slot])) for e, c in terms]
                for terms in terms_of(kernel_group.function)
            ]
            assert (own.exponents, terms_of(own)) == (kernel_group.function.exponents, filled)


@pytest.mark.parametrize("case", SUBSECTORS_IN_PAPER)
def test_no_more_subsectors_than_in_the_paper(case):
    assert analysis_of(example(case), "iterative").terms[0].decomposition.cone_count <= SUBSECTORS_IN_PAPER[case]


def test_the_symmetries_of_the_mercedes_star():
    assert analysis_of(example("mercedes_star"), "iterative").twins() == [1, 2, 3, 2, 1, 6, 7, 7]


def test_a_repeated_integral_is_decomposed_once():
    bubble = {"edges": [{"ends": [1, 2], "mass": "m"}, [1, 2]], "legs": {"p": 1, "q": 2}, "kinematics": {"p^2": "s"}}
    turned = {**bubble, "edges": bubble["edges"][::-1]}
    other = {**bubble, "kinematics": {"p^2": "t"}}
    terms = [{"coefficient": c, "integral": i} for c, i in [("1/eps", bubble), ("s", turned), (1, other)]]
    assert len(analysis_of(sectorc.describe({"sum": terms})).terms) == 2

"""U and F."""

import random
import re

import pytest
import sympy as sp

from benchmarks.random_graphs import graph_form, propagator_form, random_graph
from sectorc.decompose.symmetry import merge_terms
from sectorc.frontend.problem import read_problem
from tests.support import example, problem_of

NONPLANAR_U = "x123*x4567 + x46*x57"
NONPLANAR_F = "-s*(x2*x3*x4567 + x2*x6*x7 + x3*x4*x5) - t*x1*x4*x7 - u*x1*x5*x6"
# From sections 3.2 and 3.3 of hep-ph/0004013, where x123 is x1 + x2 + x3.
IN_THE_PAPER = {
    "planar_box_1m": (
        "x123*x567 + x4*x123567",
        "-s*(x2*x3*x4567 + x5*x6*x1234 + x2*x4*x6 + x3*x4*x5) - t*x1*x4*x7 - msq*x7*(x2*x4 + x5*x1234)",
    ),
    "nonplanar_box_1m_a": (NONPLANAR_U, NONPLANAR_F + " - msq*x1*(x6*x7 + x3*x4567)"),
    "nonplanar_box_1m_b": (NONPLANAR_U, NONPLANAR_F + " - msq*(x5*x7*x12346 + x2*x4*x7 + x3*x5*x6)"),
    "mercedes_star": (
        "x23478*x5*x16 + x234*(x6*x8 + x1*x68 + x7*x568) + x1*x7*x68 + x8*(x1*x6 + x5*x7)",
        "-s*(x1*x5*(x6*x23478 + x7*x8) + x1*x4*(x6*x8 + x7*x568) + x2*x5*(x8*x167 + x6*x7)"
        " + x2*x4*(x17*x58 + x6*x1578))",
    ),
    "box_box_triangle": (
        "x1234*x7*x89 + x789*(x123*x456 + x4*x56)",
        "-s*(x2*x3*(x4567*x89 + x7*x456) + (x3*x5 + x2*x6)*x4*x789 + (x3*x8 + x2*x9)*x4*x7"
        " + x5*x6*x1234*x789 + (x6*x8 + x5*x9)*x7*x1234 + x8*x9*(x1234*x567 + x123*x4))",
    ),
}


def written_out(text):
    return sp.expand(sp.sympify(re.sub(r"x(\d+)", lambda m: "(" + "+".join(f"x{d}" for d in m[1]) + ")", text)))


def polynomials(problem):
    (found,) = problem.symanziks
    x = sp.symbols(found.variables)
    return tuple(
        sp.expand(sp.Add(*(c * sp.Mul(*map(sp.Pow, x, e)) for e, c in terms.items()))) for terms in (found.u, found.f)
    )


@pytest.mark.parametrize("case", IN_THE_PAPER)
def test_the_papers_polynomials(case):
    assert polynomials(read_problem(example(case).source)) == tuple(map(written_out, IN_THE_PAPER[case]))


@pytest.mark.parametrize("seed", range(30))
def test_forests_and_determinants_agree_whatever_the_routing(seed):
    generator = random.Random(seed)
    edges, legs = random_graph(generator, generator.randint(1, 4), generator.randint(1, 3))
    expected = polynomials(problem_of(graph_form(edges, legs)))
    for _ in range(2):
        assert polynomials(problem_of(propagator_form(edges, legs, generator))) == expected


@pytest.mark.parametrize("seed", range(15))
def test_the_order_of_lines_gives_the_same_integral(seed):
    generator = random.Random(seed)
    edges, legs = random_graph(generator, generator.randint(2, 4), generator.randint(1, 3))
    edges = [(a, b, "1" if mass == "0" else mass) for a, b, mass in edges]
    terms = [problem_of(graph_form(order, legs)).terms[0] for order in (edges, generator.sample(edges, len(edges)))]
    (merged,) = merge_terms(terms)
    assert merged.prefactor == 2 * terms[0].prefactor


def test_a_line_of_power_zero_is_contracted():
    triangle = {
        "edges": [[1, 2], [2, 3], {"ends": [3, 1], "power": 0}],
        "legs": {"p": 1, "q": 2, "r": 3},
        "kinematics": {"q^2": "s"},
    }
    assert polynomials(problem_of(triangle)) == (written_out("x12"), written_out("-s*x1*x2"))


def test_any_set_of_rules_that_fixes_f_will_do():
    box = {"edges": [[1, 2], [2, 3], [3, 4], [4, 1]], "legs": {"p1": 1, "p2": 2, "p3": 3, "p4": 4}}
    on_shell = {f"p{k}^2": 0 for k in range(1, 5)}
    for rules in ({"p1.p2": "s/2", "p1*p4": "t/2"}, {"(p3+p4)^2": "s", "(p1+p3)^2": "-s-t", "(p2+p3)**2": "t"}):
        assert polynomials(problem_of({**box, "kinematics": on_shell | rules}))[1] == written_out("-s*x2*x4 - t*x1*x3")

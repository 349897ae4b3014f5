"""The check of each rewriting at the user's point. Faults are put into the compiler, and must not give a number."""

from dataclasses import replace

import mpmath
import pytest
import sympy as sp

import sectorc
from sectorc.audit import compare
from sectorc.audit.compare import Mismatch, audit
from sectorc.audit.record import recorded
from sectorc.physics import branches, steps, substitution
from sectorc.rewrite import one_region, pinches
from tests.support import analysis_of, cli, example

pytestmark = pytest.mark.filterwarnings("ignore:.*region may be hidden")


def of_x(integrand, name, **more):
    """The name keeps a faulty build apart from the others in the cache."""
    return sectorc.describe({"variables": ["x"], "integrand": integrand, **more}, name)


@pytest.fixture
def signs_moved(monkeypatch):
    """Each factor of an argument gets a −i0 of its own."""
    monkeypatch.setattr(branches.Branches, "_grouped", lambda self, pairs, *_: pairs)


def test_a_build_is_checked_again_at_each_point_and_in_scans(signs_moved, tmp_path):
    (file := tmp_path / "faulty.yaml").write_text("variables: [x]\nintegrand: sqrt(s*(x-t)/(1+x))\n")
    assert sectorc.load(file).integrate({"s": 1, "t": -1})[0].value == pytest.approx(1)
    with pytest.raises(Mismatch, match="faulty.yaml:2: .*please report"):
        sectorc.load(file).integrate({"s": -1, "t": 2})
    (points := tmp_path / "points.csv").write_text("s,t\n1,-1\n2,-1\n-1,2\n")
    done = cli("run", file, "--points", points, status=1)
    assert "please report" in done.stderr and not done.stdout


def test_compile_checks_the_point_of_the_file(signs_moved, tmp_path):
    with pytest.raises(Mismatch):
        of_x("log(s*(x-2)/(1+x))", "faulty", point={"s": -1}).compile(tmp_path / "build")
    assert not (tmp_path / "build").exists()


def test_a_wrong_function(monkeypatch):
    monkeypatch.setitem(steps._REWRITTEN, sp.tanh, lambda z: 1 - 2 / (sp.exp(z) + 1))
    with pytest.raises(Mismatch, match="taking it apart"):
        of_x("x^(-1+eps)*tanh(1+x)", "faulty").integrate()


def test_a_wrong_split(monkeypatch):
    monkeypatch.setattr(pinches, "beyond", lambda whole, *rest: substitution.beyond(_doubled(whole), *rest))
    with pytest.raises(Mismatch, match="splitting its domain"):
        of_x("((x-1/3)^2)^(-1/2+eps)", "faulty").integrate()


def _doubled(product):
    return replace(product, numerator={exponents: 2 * c for exponents, c in product.numerator.items()})


def test_a_wrong_order_of_a_region(monkeypatch):
    right = one_region._binomial_terms
    monkeypatch.setattr(one_region, "_binomial_terms", lambda *all: right(*all[:-1], all[-1] + 1))
    with pytest.raises(Mismatch, match="expanding it"):
        of_x("(x+z)^(-1+eps)", "faulty", expand={"in": "z", "order": 1}).integrate({"z": 0.01})


@pytest.mark.parametrize(
    "case", ["logarithm", "smooth_factors", "exponential", "projective", "small_mass_box", "double_zero"]
)
def test_every_comparison_is_decided_for_the_examples(case):
    problem = analysis_of(example(case)).problem
    point = {name: [str(part.evalf(30)) for part in value.as_real_imag()] for name, value in problem.defaults.items()}
    assert audit(recorded(problem.rewritings), point) >= len(problem.rewritings) > 0


def test_it_leaves_the_precision_of_the_callers_mpmath_alone(monkeypatch):
    seen = []
    monkeypatch.setitem(compare._OPERATIONS, "add", lambda *terms: seen.append(mpmath.mp.prec) or sum(terms))
    of_x("x^(-1+eps) * cos(1+x)", "precision").integrate()
    assert set(seen) == {mpmath.mp.prec}

"""Numerators kept as derivatives, against the same numerators multiplied out."""

import random

import pytest

import sectorc
from sectorc.physics import auxiliaries
from tests.support import EXAMPLES, analysis_of, assert_agree, cli

TRIANGLE = {
    "loop_momenta": ["k"],
    "external_momenta": ["p", "q"],
    "propagators": ["k^2", "(k+p)^2 - m", "(k-q)^2"],
    "kinematics": {"p^2": "m", "q^2": 0, "p.q": "(s - m)/2"},
}
TWO_LOOPS = {
    **TRIANGLE,
    "loop_momenta": ["k", "l"],
    "propagators": ["k^2 - m", "(k+p)^2", "l^2", "(l-q)^2 - m", "(k-l)^2"],
}


def random_numerator(generator, loops, rank):
    def line():
        k, other = generator.choice(loops), generator.choice([*loops, "p", "q"])
        return generator.choice([f"{k}.{other}", f"{k}.{other}", f"(({k}+p+q)^2 - 2)", f"({k}.p + s*{k}.q)"])

    terms = ("*".join(line() for _ in range(n)) for n in (rank, generator.randint(1, rank)))
    return " + (1 - 3*eps)*".join(terms)


@pytest.fixture
def both_ways(monkeypatch):
    """The two have different names, and so different builds. The first is used before the limit is lifted."""

    def results(description, points, **options):
        expected = [sectorc.describe(description, "multiplied").integrate(point, **options) for point in points]
        monkeypatch.setattr(auxiliaries, "_is_cheaper", lambda *_: True)
        derived = sectorc.describe(description, "derived")
        assert analysis_of(derived).has_auxiliaries
        return derived, expected

    monkeypatch.setattr(auxiliaries, "_is_cheaper", lambda *_: False)
    return results


@pytest.mark.parametrize("seed", range(8))
def test_random_numerators(seed, both_ways):
    generator = random.Random(seed)
    base, rank = (TRIANGLE, generator.randint(2, 4)) if seed % 2 else (TWO_LOOPS, 2)
    description = {**base, "numerator": random_numerator(generator, base["loop_momenta"], rank)}
    points = [{"s": 7.3, "m": 1}, {"s": "3.1-0.2*I", "m": 1.5}]
    derived, expected = both_ways(description, points, rel=3e-3)
    for point, result in zip(points, expected):
        assert_agree(derived.integrate(point, rel=3e-3), result)


def test_kernels_and_tapes_agree_on_the_real_axis(both_ways, tmp_path):
    description = {**TRIANGLE, "propagators": [*TRIANGLE["propagators"], "(k+p+q)^2"], "powers": [1, 2, 1, -2]}
    point = {"s": -2, "m": 1}
    derived, (expected,) = both_ways(description | {"numerator": "k.q + 1"}, [point], rel=1e-7)
    assert_agree(derived.integrate(point, rel=1e-7), expected)
    compiled = derived.compile(tmp_path / "b")
    assert "Taylor coefficient" in (compiled.folder / "src" / "sectors_1.f90").read_text()
    assert_agree(compiled.integrate(point, rel=1e-7), expected)


def test_rank_four_at_two_loops_is_not_multiplied_out(tmp_path):
    text = (EXAMPLES / "top_pair_box.yaml").read_text().replace("-2, -1]", "0, 0]")
    (tmp_path / "in.yaml").write_text(text + "numerator: k.p3^2 * l.p1 * (l.p2 + k.l)\n")
    assert "numerator: derivatives by 3 sources" in cli("inspect", tmp_path / "in.yaml").stdout

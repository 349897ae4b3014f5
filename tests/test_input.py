"""Input as people save it, and input that is wrong."""

import contextlib
import random
from dataclasses import replace

import pytest
import sympy as sp

import sectorc
from sectorc import InputError, limits, pipeline
from sectorc.errors import Place
from sectorc.frontend.document import Node
from sectorc.frontend.expression import Scope
from sectorc.options import BuildOptions
from tests.support import analysis_of, problem_of

CLEAN = """# A bubble
name: bubble
edges:
  - {ends: [1, 2], mass: m}
  - [1, 2]
legs: {p: 1, q: 2}
kinematics:
  p^2: s
prefactor: gamma(1+eps)*exp(-2*eps)/1000
point: {s: -1, m: 1}
"""
SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16BE, no mark": CLEAN.encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "CRLF": CLEAN.replace("\n", "\r\n").encode(),
    "CR": CLEAN.replace("\n", "\r").encode(),
    "non-breaking spaces": CLEAN.replace(" ", "\u00a0").encode(),
    "tabs": CLEAN.replace("  ", "\t").replace(": ", ":\t").encode(),
    "Unicode minus": CLEAN.replace("-", "\u2212").encode(),
    "ε": CLEAN.replace("eps", "ε").encode(),
    "epsilon": CLEAN.replace("eps", "epsilon").encode(),
    "superscript": CLEAN.replace("^2", "²").encode(),
    "Mathematica": CLEAN.replace("gamma(1+eps)*exp(-2*eps)/1000", r"1*^-3 Gamma[1 + \[Epsilon]] Exp[-2 eps]").encode(),
    "1e-3": CLEAN.replace("/1000", "*1e-3").encode(),
    "1d0": CLEAN.replace("m: 1", "m: 1d0").encode(),
    "Latin-1 comment": CLEAN.replace("A bubble", "Smirnov's Bläschen").encode("latin-1"),
    "names for vertices": CLEAN.replace("1, 2]", "no, on]").replace("p: 1, q: 2", "p: no, q: on").encode(),
    "a Markdown fence": f"```yaml\n{CLEAN}```\n".encode(),
    "1.0 for a vertex": CLEAN.replace("p: 1,", "p: 1.0,").encode(),
    "document marks": f"---\n{CLEAN}...\n".encode(),
}


def generated(path):
    """But for the hash of the input."""
    analysis = analysis_of(sectorc.load(path))
    return pipeline.generate(replace(analysis, problem=replace(analysis.problem, digest="")), BuildOptions()).files


@pytest.mark.parametrize("how", SAVED)
def test_a_file_gives_the_same_code_however_it_is_saved(how, tmp_path, monkeypatch):
    monkeypatch.setattr("sectorc.codegen.tables.short_place", lambda place: "the file and line, for messages")
    (tmp_path / "clean.yaml").write_text(CLEAN)
    (tmp_path / "saved.yaml").write_bytes(SAVED[how])
    assert generated(tmp_path / "saved.yaml") == generated(tmp_path / "clean.yaml")


BUBBLE = "edges: [[1, 2], [1, 2]]\nlegs: {p: 1, q: 2}\n"
BOX = "edges: [[1, 2], [2, 3], [3, 4], [4, 1]]\nlegs: {p1: 1, p2: 2, p3: 3, p4: 4}\n"
ON_SHELL = "kinematics:\n  p1^2: 0\n  p2^2: 0\n  p3^2: 0\n  p4^2: 0\n  (p1+p2)^2: s\n"
LOOP = "loop_momenta: [k]\nexternal_momenta: [p]\nkinematics: {p^2: s}\n"
X = "variables: [x, y]\n"
LAUGHS = "a: &a0 [x, x]\n" + "".join(f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]\n" for n in range(1, 12))
WRONG = [
    (BUBBLE + "kinematcs: {p^2: s}", 3, "did you mean 'kinematics'"),
    (BUBBLE + "order: 0\norder: 1", 4, "duplicate key 'order', first given on line 3"),
    ("edges:\n  - [1, 1]\n  - [2, 2]", 3, "disconnected"),
    ("edges: [[1, 2], [1, 2]]\nlegs: {p: 1, q: 3}", 2, "vertex 3, which no edge touches"),
    ("edges: [[1, 2]]", 1, "no loop"),
    ("edges: [[1, 2, 3]]", 1, "two ends"),
    ("edges: [{ends: [1, 1], mass: 1, mass2: 1}]", 1, "both mass and mass2"),
    (BOX + ON_SHELL, 4, r"incomplete: \(p1\+p4\)\^2"),
    (BOX + ON_SHELL + "  (p2+p3)^2: t\n  (p1+p3)^2: u", 10, "contradicts momentum conservation.*-s - t"),
    (BUBBLE + "momentum_conservation: false\nkinematics:\n  p^2: s\n  q^2: t", 6, "same cut"),
    (BUBBLE + "kinematics: {r^2: s}", 3, "not a quadratic form"),
    (BUBBLE + "kinematics: {p^2: eps}", 3, "cannot depend on eps"),
    (BUBBLE + "kinematics: {p^2: s}\npoint: {t: 1}", 4, "unknown parameter 't'"),
    (BUBBLE + "kinematics: {p^2: s}\npoint: {s:1}", 4, "blank after the colon"),
    (BUBBLE + "kinematics: {p^2: s}\ndimension: 4", 1, "not regulated"),
    (BUBBLE + "kinematics: {p^2: s}\ndimension: d", 4, r"a \+ b\*eps"),
    (BUBBLE + "numerator: 1", 3, "does not go with 'edges'"),
    (LOOP + "propagators: [k^4 - 1]", 4, "not quadratic"),
    (LOOP + "propagators: [1/k^2]", 4, "not quadratic"),
    (LOOP + "propagators: [1 - k^2]", 4, r"write q\^2 - m\^2"),
    (LOOP + "propagators: [(k+q)^2]", 4, "momentum is added to a scalar"),
    (LOOP + "propagators: [k^2 - 1]\npowers: [1, 1]", 5, "2 powers for 1"),
    (LOOP + "propagators: [k^2 - 1]\nnumerator: 1/k.p", 5, "polynomial in the loop momenta"),
    (LOOP + "propagators: [k^2 - 1]\nnumerator: k*p*k*p", 5, "ambiguous"),
    ("loop_momenta: [k]\nexternal_momenta: [p]\npropagators: [k^2, (k+p)^2]", 1, r"incomplete: p\^2"),
    (X + "integrand: 1/x", 2, "x ~ t -> 0 is not regulated"),
    (X + "integrand: (1-y)^(-1) * x^eps", 2, "1-y ~ t -> 0 is not regulated"),
    (X + "integrand: (x+y)^(-1+eps)\ndomain: projective", 2, r"must have degree -2, but this has degree -1\+eps"),
    (X + "integrand: (1+x)^(-2)\ndomain: projective", 2, "homogeneous"),
    (X + "integrand: zeta(2 + x)", 2, "zeta cannot depend on the variables"),
    (X + "integrand: x\ndomain: [0, 1, 2]", 3, "two ends"),
    (X + "integrand: x\ndomain: {z: [0, 1]}", 3, "no variable"),
    (X + "integrand: x\ndomain: [0, I]", 3, "must be real"),
    (X + "integrand: x\ndomain: [0, eps]", 3, "cannot depend on eps"),
    (X + "integrand: x\nregulators: [a, a]", 3, "listed twice"),
    (X + "integrand: x\nregulators: [a, eps]\norder: {b: 1}", 4, "unknown key 'b'"),
    (X + "integrand: x\nexpand: z", 3, "small parameter and its last power"),
    (X + "integrand: x\nexpand: {in: z, order: 0}", 3, "unknown parameter 'z'"),
    (X + "integrand: x*z\nexpand: {in: z, order: pi}", 3, "whole number or a fraction"),
    (X + "integrand: x\ndomain: projectve", 3, "did you mean 'projective'"),
    (X + "integrand: x\nprefactor: log(eps)", 3, "cannot be expanded"),
    (X + "integrand: x\nprefactor: 1/0", 3, "infinite"),
    (X + "integrand: x\nprefactor: 1,5", 3, "decimals with a point"),
    (X + "integrand: x\nprefactor: 1/2 eps", 3, "ambiguous"),
    (X + "integrand: x\nprefactor: __import__('os')", 3, "unknown function"),
    (X + "integrand: x\nprefactor: 9^9^9", 3, "limit"),
    (X + "integrand: x\nprefactor: ((9^99)^99)^99", 3, "limit"),
    (X + "integrand: x\nprefactor: 1e999999999", 3, "limit"),
    (X + "integrand: x\nprefactor: gamma(10^9)", 3, "limit"),
    (X + "integrand: x\nprefactor: exp(exp(exp(9)))", 3, "limit"),
    (X + "integrand: x\nprefactor: gamma(eps)^150", 3, "limit"),
    (X + "integrand: " + "(" * 500 + "x" + ")" * 500, 2, "limit"),
    (X + "integrand: (a+b+c+d+e+f+g+x+y)^150", 2, "limit"),
    (X + "integrand: x^(-150+eps)", 2, "limit"),
    (X + "integrand: x\norder: 1000", 3, "limit"),
    ("edges: [" + "[1, 2], " * 100 + "]", 1, "limit"),
    ("edges: " + "[" * 200 + "]" * 200, 1, "limit"),
    (LAUGHS, 7, "limit"),
    ("edges: [[1, 2]\nlegs: {}", 1, "not valid YAML"),
    ("", 1, "empty"),
    ("- 1", 1, "must be a mapping"),
    ("sum:\n  - {coefficient: 1, integral: nowhere.yaml}", 2, "cannot read"),
    ("sum:\n  - {coefficient: 1, integral: input.yaml}", 1, "refer to itself"),
    (X + "integrand: x\nformat: 2", 3, "upgrade"),
]


@pytest.mark.parametrize(
    ("text", "line", "message"), WRONG, ids=[f"{n}-{case[2][:20]}" for n, case in enumerate(WRONG)]
)
def test_wrong_input_is_named_with_its_place(text, line, message, tmp_path):
    (tmp_path / "input.yaml").write_text(text)
    with pytest.raises(InputError, match=rf"input\.yaml:{line}: .*{message}"):
        analysis_of(sectorc.load(tmp_path / "input.yaml"))


def test_a_code_page_is_refused(tmp_path):
    (tmp_path / "input.yaml").write_bytes(b"name: caf\xe9")
    with pytest.raises(InputError, match="save the file as UTF-8"):
        sectorc.load(tmp_path / "input.yaml")


def test_a_file_beyond_the_limit_is_refused(tmp_path):
    with (tmp_path / "input.yaml").open("wb") as stream:
        stream.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(InputError, match="larger than the limit"):
        sectorc.load(tmp_path / "input.yaml")


def test_names_that_other_programs_reserve_are_ordinary():
    names = ["S", "N", "E", "Q", "beta", "lambda", "m", "M", "no", "on", "y", "gamma"]
    assert problem_of({"variables": ["x"], "integrand": "x", "prefactor": "+".join(names)}).parameters == tuple(
        sorted(names)
    )


def value_of(text):
    return Scope().scalar(Node(text, Place("test")), "it")


def random_expression(generator, depth):
    """Text and value, built side by side."""
    if depth == 0:
        return generator.choice(
            [
                ("a", sp.Symbol("a")),
                ("E", sp.Symbol("E")),
                ("3", sp.Integer(3)),
                ("0.1", sp.Rational(1, 10)),
                ("2.5d-1", sp.Rational(1, 4)),
                ("pi", sp.pi),
            ]
        )
    (a, x), (b, y) = (random_expression(generator, generator.randrange(depth)) for _ in range(2))
    return generator.choice(
        [
            (f"({a} + {b})", x + y),
            (f"({a} - {b})", x - y),
            (f"({a}*{b})", x * y),
            (f"(-{a}^2)", -(x**2)),
            (f"({a}/7/a*{b})", x / 7 / sp.Symbol("a") * y),
            (f"({a}**2 {b})" if b[0] == "(" else a, x**2 * y if b[0] == "(" else x),
        ]
    )


def test_random_expressions_mean_what_they_say():
    generator = random.Random(1)
    for _ in range(300):
        text, value = random_expression(generator, 4)
        assert sp.expand(value_of(text) - value) == 0, text


def test_random_text_is_read_or_refused():
    generator = random.Random(2)
    pieces = [
        *"+-*/^()[].,19 0aI",
        "**",
        "eps",
        "gamma(",
        "zeta(",
        "sqrt(",
        "log(",
        "tan(",
        "exp(",
        "1e9",
        "1d",
        "²",
        "ε",
        "'",
        "\\",
        "٣",
        ")",
        "^-",
    ]
    read = 0
    for _ in range(6000):
        with contextlib.suppress(InputError):
            value = value_of("".join(generator.choices(pieces, k=generator.randint(1, 9))))
            assert isinstance(value, sp.Expr) and not value.has(sp.nan, sp.zoo)
            read += 1
    assert read > 200

"""Families, lists, amplitudes and reduction tables, with the equal-mass bubble and its closed form."""

import csv
import json
import shutil

import mpmath as mp
import pytest
import sympy as sp

import sectorc
from benchmarks import closed_forms as exact
from tests.support import EXAMPLES, assert_agree, assert_series, cli, run

RULES = (EXAMPLES / "bubbles" / "rules.m").read_text()
IN_FORM = """* a comment
id bubble(2,0) = + bubble(1,0)*(num((d-2))*den(2*m2));
id bubble(2,1) =
 + bubble(1,1)*(num(d-3)*den(4*m2-s))
 + bubble(1,0)*(num(-d+2)*den(8*m2^2-2*m2*s))
;
id bubble(0,-1) = 0;
"""
IN_REDUZE = """name = sum
  bubble 2 3 2 0  1 1
   (d-3)/(4*m2-s)
  bubble 1 1 1 0  1 0
   (-d+2)/(8*m2^2-2*m2*s)
;
"""


def bubble(e, s, first=1):
    """With m2 = 1, below threshold."""
    value = mp.quad(lambda x: x ** (first - 1) * (1 - s * x * (1 - x)) ** (1 - first - e), [0, 1])
    return (-1) ** (first + 1) * mp.gamma(first - 1 + e) * value


def expected(s):
    def polarisation(e):
        return (
            2
            / (3 - 2 * e)
            / s
            * (((2 - 2 * e) * s + 4) * bubble(e, s) - 2 * (2 - 2 * e) * exact.tadpole(1, 1, 4 - 2 * e))
        )

    functions = {
        "bubble[1,1]": lambda e: bubble(e, s),
        "bubble[2,1]": lambda e: bubble(e, s, 2),
        "polarisation": polarisation,
    }
    return {name: exact.series(function, 0, points=16) for name, function in functions.items()}


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(EXAMPLES / "bubbles", tmp_path / "work")


def described(folder, **keys):
    (folder / "in.yaml").write_text(json.dumps({"families": "config", "point": {"s": -3, "m2": 1}} | keys, indent=1))
    return folder / "in.yaml"


@pytest.mark.parametrize("integrator", ["product", "lattice", "vegas"])
def test_one_run_gives_every_result(integrator):
    integral = sectorc.load(EXAMPLES / "bubbles" / "amplitude.yaml")
    results = integral.integrate_all(rel=1e-3 if integrator == "vegas" else 1e-9, integrator=integrator)
    assert list(results) == list(expected(-3))
    for name, series in expected(-3).items():
        assert_series(results[name], series)
    with pytest.raises(sectorc.InputError, match="integrate_all"):
        integral.integrate()


def test_the_table_holds_above_threshold_too(folder):
    keys = {"integrals": ["bubble[2, 1]"], "point": {"s": 7, "m2": "1-I/10"}, "order": 1}
    direct = sectorc.load(described(folder, **keys)).integrate(rel=1e-7)
    assert direct.name == "bubble[2,1]"
    assert_agree(direct, sectorc.load(described(folder, reduction="rules.m", **keys)).integrate(rel=1e-7))


@pytest.mark.parametrize(
    "text",
    [
        IN_REDUZE,
        IN_REDUZE.replace("\n", "\r\n"),
        "name = other\n bubble 1 1 1 0 1 0\n 1\n;\n" + IN_REDUZE.replace("= sum", "= dotted"),
        "Local F = + bubble(1,1)*num(d-3)*den(4*m2-s)\n - bubble(1,0)*num(d-2)*den(80\\\n  0*m2^2/100-2*m2*s);",
        '(* a comment, with box[1] *) ((d-3) INT["bubble",2,3,2,0,{1,1}] - (d/2-1)/m2*bubble[0, 1])/(4 m2 - s)',
        "bubble[2,1] * (0.5 + gamma(2)/2) + 1e-3*bubble[0,0]",
    ],
)
def test_an_amplitude_in_each_syntax(text, folder):
    (folder / "amplitude").write_bytes(text.encode())
    assert_series(
        sectorc.load(described(folder, amplitudes={"dotted": "amplitude"})).integrate(rel=1e-9),
        expected(-3)["bubble[2,1]"],
    )


def test_a_list_in_a_file(folder):
    (folder / "masters").write_text("bubble[1,0] #  1\n\n{bubble[1, 1],\n bubble(1,0)}\n  bubble 2 3 3 0  2 1\n")
    assert list(sectorc.load(described(folder, integrals="masters")).integrate_all()) == [
        "bubble[1,0]",
        "bubble[1,1]",
        "bubble[2,1]",
    ]


@pytest.mark.parametrize(
    "line",
    ['["(k+p)^2", m2]', '["(k+q)^2 - m2", 0]', '{bilinear: [["k+p", "k+q"], m2]}', '["k^2 + 2*k*p", "m2 - s"]'],
)
def test_each_way_to_write_a_propagator(line, folder):
    path = folder / "config" / "integralfamilies.yaml"
    path.write_text(path.read_text().replace('["k + p", m2]', line))
    assert_series(
        sectorc.load(described(folder, families=".", integrals=["bubble[1,1]"])).integrate(rel=1e-9),
        expected(-3)["bubble[1,1]"],
    )


@pytest.mark.parametrize("keys", ["outgoing_momenta: [p]", "outgoing_momenta:", "momentum_conservation: [[q, -p]]"])
def test_each_way_to_list_the_momenta(keys, folder):
    text = f"kinematics :\n  incoming_momenta: [p]\n  {keys}\n  scalarproduct_rules: [[[p, p], s]]\n"
    (folder / "config" / "kinematics.yaml").write_text(text)
    result = sectorc.load(described(folder, integrals=["bubble[1,1]"])).integrate(rel=1e-9)
    assert_series(result, expected(-3)["bubble[1,1]"])


def test_families_in_the_file_with_another_dimension_and_an_expansion():
    family = {"loop_momenta": ["k"], "propagators": ["k^2 - m2", "k^2 - 1"], "dimension": "3-2*eps"}
    keys = {"families": {"f": family}, "amplitudes": {"a": "d*f[1,1]", "b": {"variables": ["x"], "integrand": "m2*x"}}}
    results = sectorc.describe(keys | {"expand": {"in": "m2", "order": 1}}).integrate_all({"m2": "1/100"}, rel=1e-9)
    assert_series(results["a"], {0: 6 * mp.sqrt(mp.pi) * 0.91})
    assert_series(results["b"], {0: 0.005})


def test_the_symbol_that_is_replaced_by_one_must_be_one(folder):
    with (folder / "config" / "kinematics.yaml").open("a") as kinematics:
        kinematics.write("  symbol_to_replace_by_one: m2\n")
    (folder / "rules.m").write_text(RULES.replace("m2", "1"))
    integral = sectorc.load(described(folder, integrals=["bubble[2,1]"], reduction="rules.m", point={"s": -3}))
    assert_series(integral.integrate(rel=1e-9), expected(-3)["bubble[2,1]"])
    with pytest.raises(sectorc.InputError, match="m2 is replaced by 1"):
        integral.integrate({"m2": 2})


def test_a_result_that_is_zero_does_not_hold_up_the_others(folder):
    amplitudes = {"none": "bubble[2,0] - (d-2)/2/m2*bubble[1,0]", "some": "bubble[1,1]"}
    lines = cli("run", described(folder, amplitudes=amplitudes), "--json", "--rel=1e-9", status=3).stdout.splitlines()
    none, some = map(sectorc.Result.from_json, lines)
    assert not none.converged and all(abs(c.value) <= 5 * abs(c.error) < 1e-12 for c in none.coefficients.values())
    assert_series(some, expected(-3)["bubble[1,1]"])


def test_a_standalone_program_with_scans_checkpoints_and_formats(folder):
    cli("compile", folder / "amplitude.yaml", "-o", folder / "build", "--library")
    program = shutil.copy(folder / "build" / "integrate", folder / "alone")
    assert "4*m2" not in "".join(path.read_text() for path in (folder / "build" / "src").glob("*.f90"))
    assert "polarisation: eps^" in (folder / "build" / "include" / "sc_amplitude.h").read_text()
    shutil.rmtree(folder / "build")
    (folder / "points").write_text("s\n-3\n4\n1/2\n")
    scan = run(program, "--points", folder / "points", "--format=csv", "--rel=1e-9", status=2)
    rows = list(csv.DictReader(scan.stdout.splitlines()))
    assert "a denominator vanishes" in scan.stderr and [row["status"] for row in rows].count("failed") == 1
    assert {row["name"]: float(row["Re(eps^0)"]) for row in rows[4:]} == pytest.approx(
        {n: v[0].real for n, v in expected(0.5).items()}
    )
    (folder / "scan.csv").write_text(scan.stdout)
    assert "--name" in cli("plot", folder / "scan.csv", status=2).stderr
    cli("plot", folder / "scan.csv", "--name", "polarisation")
    for integrator in ("product", "lattice"):
        saved = [program, "--integrator", integrator, "--checkpoint", folder / integrator]
        assert run(*saved).stdout == run(*saved).stdout != run(*saved, "--rel=1e-11").stdout
    rules = run(program, "--format=mathematica").stdout.splitlines()
    assert (
        rules[0] == "{"
        and rules[-2] == "}"
        and rules[3].startswith("bubble[2,1] -> (")
        and rules[3].endswith("O[eps]^(1),")
    )
    assert rules[5].endswith("O[eps]^(1)")
    series = run(program, "--format=sympy").stdout.splitlines()[3].removeprefix("'bubble[2,1]': ").removesuffix(",")
    assert complex(sp.sympify(series).removeO().coeff("eps", 0)) == pytest.approx(
        expected(-3)["bubble[2,1]"][0], rel=1e-2
    )


def test_make_learns_of_every_file_that_is_read_and_the_report_has_every_result(folder):
    cli("run", folder / "amplitude.yaml", "--depfile", folder / "out.d", "--report", folder / "out.html")
    assert all(
        name in (folder / "out.d").read_text() for name in ("rules.m", "kinematics.yaml", "integralfamilies.yaml")
    )
    assert "<caption>polarisation" in (folder / "out.html").read_text()


@pytest.mark.parametrize(
    ("name", "old", "new", "line", "reason"),
    [
        ("rules.m", "0\n}\n", "", 15, "does not end with }"),
        ("rules.m", "(4*m2-s))", "(4*m2-s)", 12, "brackets do not match"),
        ("rules.m", "bubble[1,0]*(s)", "bubbel[1,0]*(s)", 9, "unknown family 'bubbel'; did you mean"),
        ("rules.m", "bubble[1,0]*(s)", "bubble[1,0,0]*(s)", 9, "has 3 indices"),
        ("rules.m", "(s)\n,", "(s)\n", 11, "comma is missing"),
        ("rules.m", " + bubble[1,0]*((-d", " bubble[1,0]*((-d", 12, "is a sign missing"),
        ("rules.m", "bubble[1,0]*(s)", "s", 8, "has no integral"),
        ("rules.m", "(d-3)", "(d-*3)", 12, "expected a number"),
        ("rules.m", "(d-3)", "__import__('os')", 12, "unknown function"),
        ("rules.m", "(4*m2-s)", "(s-s)", 12, "divides by zero"),
        ("rules.m", "bubble[1,-1] ->", "bubble[2,0] ->", 8, "another rule on line 5"),
        ("rules.m", "bubble[1,1]*", "bubble[2,1]*", 11, "cycle"),
        ("rules.m", RULES, IN_FORM[:-25], 3, "does not end with ;"),
        ("rules.m", RULES, IN_FORM.replace(";", "", 1), 2, "does not end with ;"),
        (
            "config/integralfamilies.yaml",
            "    top_level",
            "    cut_propagators: [1]\n    top_level",
            4,
            "cut propagators",
        ),
        ("config/integralfamilies.yaml", '"k", m2', '"k"', 6, "two entries"),
        ("config/kinematics.yaml", "[[q, q], s]", "[[q, q], s]\n    - [[p, p], 2*s]", 10, "contradicts"),
    ],
)
def test_a_damaged_file_gets_one_message_with_its_line(name, old, new, line, reason, folder):
    assert old in (text := (folder / name).read_text())
    (folder / name).write_text(text.replace(old, new))
    with pytest.raises(sectorc.InputError, match=f"{name}:{line}: .*{reason}"):
        sectorc.load(folder / "amplitude.yaml").integrate_all()


@pytest.mark.parametrize(
    ("text", "line", "reason"),
    [
        (IN_REDUZE[:-2], 5, "does not end with ;"),
        (IN_REDUZE.replace("2 3 2 0", "2 3 3 0"), 2, "should be 2 3 2 0"),
        ("2/bubble[1,1]", 1, "not a coefficient times"),
    ],
)
def test_a_damaged_amplitude(text, line, reason, folder):
    (folder / "sum").write_text(text)
    with pytest.raises(sectorc.InputError, match=f"sum:{line}: .*{reason}"):
        sectorc.load(described(folder, amplitudes={"a": "sum"})).integrate()


@pytest.mark.parametrize(("table", "count"), [(RULES, 5), (IN_FORM, 3)])
def test_check_passes_a_table_and_catches_one_changed_digit(table, count, folder):
    (folder / "rules.m").write_text(table)
    path = described(folder, reduction="rules.m")
    assert cli("check", path, "s=-2").stdout.endswith(f"{count} hold, 0 fail, 0 not tested\n")
    (folder / "rules.m").write_text(table.replace("8*m2", "9*m2"))
    done = cli("check", path, status=1)
    assert "the rule for bubble[2,1] is off" in done.stderr and f"{count - 1} hold, 1 fail" in done.stdout
    cli("check", described(folder, reduction="rules.m", integrals=["bubble[2,0]"]))


def test_check_does_not_pass_what_it_cannot_test(folder):
    family = {"loop_momenta": ["k", "l"], "propagators": ["k^2 - 1", "l^2 - 1", "k.l"]}
    (folder / "rules.m").write_text("{f[1,1,1] -> f[1,1,0], f[1,1,-1] -> 0, f[2,1,0] -> (d-2)/2*f[1,1,0]}")
    path = described(folder, families={"f": family}, reduction="rules.m", point={})
    records = list(map(json.loads, cli("check", path, "--json").stdout.splitlines()))
    assert [record["verdict"] for record in records] == ["not tested", "holds", "holds"]
    assert "f[1,1,1] has no meaning" in records[0]["remark"]
    assert "unknown parameter" in cli("check", path, "s=1", status=2).stderr
    assert "--rel needs a number" in cli("check", path, "--rel=x", status=2).stderr


def test_a_pole_that_cancels_to_rounding_is_within_its_error():
    """The integral has no triple pole, but its sectors do, with constants that cancel inside each."""
    family = {
        "loop_momenta": ["k", "l"],
        "external_momenta": ["q"],
        "propagators": ["k^2", "l^2 - a", "2*l.q", "(k+q)^2 - 1", "k.l"],
        "kinematics": {"q^2": 1},
    }
    described = sectorc.describe({"families": {"f": family}, "integrals": ["f[3,1,-1,1,-3]"]})
    for a in ("0.49", "1.21", "3"):
        pole = described.integrate({"a": a}, rel=1e-8)[-3]
        assert abs(pole.value) <= 2 * abs(pole.error) < 1e-12


def test_an_empty_list_is_not_passed_over(folder):
    (folder / "list.txt").write_text("# masters\n")
    path = described(folder, integrals="list.txt", amplitudes={"a": "bubble[1,1]"})
    assert "list.txt:1: the file lists no integrals" in cli("run", path, status=2).stderr


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"definitions": {"m2": "m^2"}, "point": {"s": -3, "m": 2}}, "m2 is replaced by 1"),
        ({"expand": {"in": "m2", "order": 1}}, "cannot be expanded in m2"),
    ],
)
def test_nothing_gets_past_the_symbol_that_is_replaced_by_one(keys, message, folder):
    with (folder / "config" / "kinematics.yaml").open("a") as kinematics:
        kinematics.write("  symbol_to_replace_by_one: m2\n")
    (folder / "rules.m").write_text(RULES.replace("m2", "1"))
    with pytest.raises(sectorc.InputError, match=message):
        sectorc.load(described(folder, integrals=["bubble[2,1]"], reduction="rules.m", **keys)).integrate()


def test_no_key_of_a_config_file_is_passed_over(folder):
    file, integral = folder / "config" / "integralfamilies.yaml", described(folder, integrals=["bubble[2,1]"])
    text = file.read_text()
    file.write_text(text + "    symbolic_ibp: [1]\n")
    with pytest.raises(sectorc.InputError, match=r"integralfamilies.yaml:\d+: .*symbolic_ibp"):
        sectorc.load(integral).integrate()
    file.write_text(text + "    future_key: [1]\n")
    with pytest.warns(sectorc.IntegrationWarning, match="'future_key' is left out"):
        assert_series(sectorc.load(integral).integrate(rel=1e-8), expected(-3)["bubble[2,1]"])


def test_rules_that_multiply_beyond_the_limit_are_refused(folder):
    levels = [[f"bubble[{level},{k}]" for k in range(1, 9)] for level in range(1, 9)]
    rules = [f"{name} -> {' + '.join(lower)}" for lower, upper in zip(levels, levels[1:]) for name in upper]
    (folder / "rules.m").write_text("{" + ",\n".join(rules) + "}")
    with pytest.raises(sectorc.InputError, match=r"rules.m:\d+: .*more than the limit"):
        sectorc.load(described(folder, integrals=["bubble[8,1]"], reduction="rules.m")).integrate()

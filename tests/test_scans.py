import csv
import json

import pytest

import sectorc
from benchmarks import closed_forms as exact
from sectorc.cli.plot import scan_figure
from sectorc.cli.scan_file import read_scan
from tests.support import EXAMPLES, assert_series, cli, run

CLEAN = "s,t\n-1.5,-2\n-3,-0.25\n"
SAVED = {
    "blanks": b"  s    t\n-1.5  -2 # a comment\n\n-3\t-1/4",
    "byte-order mark and CRLF": CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "semicolons and decimal commas": b"sep=;\ns;t\n-1,5;-2\n-3;-0,25\n;\n",
    "quotes": b'"s","t"\r"-1.5","-2"\r"-3","-0,25"\r',
    "a title, and an index column": b"Scan of s and t,,\n,t,s\n0,-2,-1.5\n1,-.25,-3\n,,\n",
    "Unicode minus": CLEAN.replace("-", "\u2212").replace(",", ",\u00a0").encode(),
    "remarks": b"my remarks,s,t,comment\nfirst,-1.5,-2,high, or not\n,-3,-0.25\n",
    "remarks between blanks": b"s t note\n-1.5 -2 near the peak\n-3 -0.25\n",
    "a header as NumPy writes it": b"# s t\n-1.5 -2\n-3 -2.5E-01\n",
}


@pytest.mark.parametrize("how", SAVED)
def test_tables_as_people_save_them(box, how, tmp_path):
    (tmp_path / "points").write_bytes(SAVED[how])
    results = [
        sectorc.Result.from_json(line)
        for line in run(box, "--points", tmp_path / "points", "--json").stdout.splitlines()
    ]
    assert [result.point for result in results] == [{"s": -1.5, "t": -2}, {"s": -3, "t": -0.25}]
    for result in results:
        assert_series(result, exact.massless_box(*(value.real for value in result.point.values())))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("s,tt\n-1,-1\n", "points:1: unknown parameter 'tt'"),
        ("s,T\n-1,-1\n", "unknown parameter 'T'"),
        ("s,Im(s)\n-1,-1\n", "unknown parameter 'Im(s)'"),
        ("s,t [GeV^2]\n-1,-1\n", "unknown parameter 't [GeV^2]'"),
        ("s,t,note\n-1,5,-2,low\n", "4 values"),
        ("s,s\n-1,-1\n", "two columns"),
        ("-1,-1\n", "no header"),
        ("s,t\n", "no points"),
        ("s\tt\n-1,234\t-1\n", "points:2: '-1,234' is ambiguous"),
        ("s;t\n-1.234,5;-1\n", "must be a number"),
        ("s,t\n-1,5,-2\n", "3 values"),
        ("s,t\n-1,\n", "must be a number"),
        ("s,t\n#DIV/0!,-1\n", "must be a number"),
        ("s,t\n(5.5),(2)\n", "negative numbers"),
    ],
)
def test_wrong_tables(box, content, message, tmp_path):
    (tmp_path / "points").write_text(content)
    assert message in run(box, "--points", tmp_path / "points", status=2).stderr


def test_a_column_of_remarks_gets_one_warning(tmp_path):
    (tmp_path / "points").write_text("s,label\n-1,a\n-2,b\n")
    done = cli("run", EXAMPLES / "one_loop_box.yaml", "--points", tmp_path / "points")
    assert done.stderr.count("warning") == 1 and "points:1: the column 'label' is passed over" in done.stderr


def test_a_bad_point_is_reported_and_the_others_go_on(box, tmp_path):
    (tmp_path / "points").write_text("s\n-1\n=cmd()\n5\n-4\n")
    done = run(box, "--points", tmp_path / "points", "--json", status=2)
    records = [json.loads(line) for line in done.stdout.splitlines()]
    assert [(r["row"], r["converged"], "error" in r) for r in records] == [
        (1, True, False),
        (2, False, True),
        (3, False, True),
        (4, True, False),
    ]
    assert records[3]["coefficients"] == json.loads(run(box, "s=-4", "--json").stdout)["coefficients"]
    assert "points:3:" in done.stderr and "points:4:" in done.stderr
    rows = list(csv.DictReader(run(box, "--points", tmp_path / "points", "--format=csv", status=2).stdout.splitlines()))
    assert [row["status"] for row in rows] == ["converged", "failed", "failed", "converged"]
    assert float(rows[3]["Re(eps^0)"]) == records[3]["coefficients"][2]["value"][0]


def test_run_builds_whatever_each_row_needs(tmp_path):
    (tmp_path / "t.yaml").write_text(
        "edges: [{ends: [1, 2], mass: m}, {ends: [2, 3], mass: m}, {ends: [3, 1], mass: m}]\n"
        "legs: {p: 1, q: 2, r: 3}\nkinematics: {p^2: 0, q^2: 0, r^2: s}"
    )
    (tmp_path / "scan.csv").write_text(
        cli("run", tmp_path / "t.yaml", "--points", "-", "--format=csv", input="s m\n-2 1\n-2 0\n7 1\n").stdout
    )
    results, failed = read_scan(tmp_path / "scan.csv")
    expected = [
        exact.massive_triangle(-2, 1),
        exact.series(lambda e: exact.massless_triangle(-2, e), 0),
        exact.massive_triangle(7, 1),
    ]
    assert (len(results), failed) == (3, 0)
    for result, series in zip(results, expected):
        assert_series(result, series)


@pytest.mark.parametrize("stored", ["json", "csv"])
def test_plot(physical_box, stored, tmp_path):
    (tmp_path / "points").write_text((EXAMPLES / "box_points.csv").read_text() + "0,-2\n")
    (tmp_path / "scan").write_text(
        run(physical_box, "--points", tmp_path / "points", "--format", stored, status=2).stdout
    )
    assert "1 of the points" in cli("plot", tmp_path / "scan").stderr
    assert (tmp_path / "scan.png").read_bytes().startswith(b"\x89PNG")
    leading = scan_figure(read_scan(tmp_path / "scan")[0], "s").axes[0]
    assert leading.lines[0].get_ydata() == pytest.approx([-2 / s for s in (-5, -3, -1, 1, 3, 5)], rel=5e-3)
    assert len(leading.collections) == 2
    assert "not a scan" in cli("plot", tmp_path / "points", status=2).stderr

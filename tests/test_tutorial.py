"""The tutorial's files and commands, as it has them."""

import re
import shlex

import mpmath as mp
import pytest

from sectorc.cli.scan_file import read_scan
from tests.support import ROOT, assert_series, cli

TEXT = (ROOT / "docs" / "tutorial.md").read_text()


def blocks(language):
    return re.findall(rf"(?s)```{language}\n(.*?)```", TEXT)


def triangle(s):
    return -2 / s * mp.asin(mp.sqrt(s + 1e-30j) / 2) ** 2


def numbers_in(output):
    """Values and their errors, in turn."""
    return [float(n) for pair in re.findall(r"(\S+) +\+- ([-\d.e]+)", output.replace("(", "( ")) for n in pair]


def test_every_command_works_and_prints_what_is_shown(tmp_path):
    for name, language in (("triangle.yaml", "yaml"), ("points.csv", "csv")):
        (tmp_path / name).write_text(*blocks(language))
    for command, shown in re.findall(r"(?m)^\$ sectorc (.*)\n((?:[^$].*\n)*)", "".join(blocks("console"))):
        command, _, file = command.partition(" > ")
        printed = cli(*shlex.split(command), cwd=tmp_path).stdout
        (tmp_path / (file or "printed")).write_text(printed)
        if theirs := numbers_in(shown):
            assert numbers_in(printed)[::2] == pytest.approx(theirs[::2], abs=5 * max(theirs[1::2]))
    results, failed = read_scan(tmp_path / "scan.jsonl")
    assert (len(results), failed) == (8, 0) and (tmp_path / "scan.png").read_bytes().startswith(b"\x89PNG")
    for result in results:
        assert_series(result, {0: triangle(mp.mpf(result.point["s"].real))})
    assert f"{-triangle(mp.mpf(3)).real}".startswith(re.findall(r"= −(0\.\d+)…", TEXT)[0])

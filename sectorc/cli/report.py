"""`sectorc run --report`: one self-contained page about a run."""

import argparse
import io
import tempfile
from pathlib import Path
from typing import Any

import jinja2
from matplotlib.figure import Figure

from sectorc import pipeline
from sectorc.cli.drawing import draw
from sectorc.cli.inspect import overview, sector_lines
from sectorc.cli.output import write_atomically
from sectorc.frontend.source import Source
from sectorc.options import BuildOptions
from sectorc.resources import TEMPLATES
from sectorc.result import Result
from sectorc.toolchain.binary import run_attached

_SECTORS_SHOWN = 8
_GRAPHS_SHOWN = 12


def run_with_report(
    source: Source, build: BuildOptions, folder: Path, arguments: list[str], options: argparse.Namespace
) -> int:
    with tempfile.TemporaryDirectory(prefix="sectorc-") as scratch:
        record = Path(scratch, "record.json")
        status, _ = run_attached(folder, [*arguments, f"--details-to={record}"])
        if not record.exists():
            return status
        results = [Result.from_json(line) for line in record.read_text(encoding="utf-8").split("\n")]
    result = next((result for result in results if not result.converged), results[0])
    analysis, build = pipeline.specialise(source, build, options.values)
    shares = [
        {**share, "lines": list(sector_lines(analysis, share["sector"], share["integral"]))}
        for share in result.record["sectors"][:_SECTORS_SHOWN]
    ]
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES), undefined=jinja2.StrictUndefined, autoescape=True, trim_blocks=True
    )
    page = environment.get_template("report.html.j2").render(
        result=result,
        results=results,
        record=result.record,
        drawings=[draw(graph) for graph in analysis.problem.graphs[:_GRAPHS_SHOWN]],
        convergence=_convergence(result.record["history"]),
        shares=shares,
        overview=list(overview(analysis, build, options.values))[1:],
    )
    write_atomically(options.report, page.encode())
    return status


def _convergence(history: list[dict[str, Any]]) -> str:
    figure = Figure(figsize=(5.2, 3.3), layout="constrained")
    axes = figure.subplots()
    axes.loglog(
        [max(h["seconds"], 1e-4) for h in history], [max(h["shortfall"], 1e-12) for h in history], "o-", color="#1f5fa8"
    )
    axes.axhline(1, color="#777", linestyle="--", linewidth=1)
    axes.set(xlabel="seconds", ylabel="worst error / error asked for")
    axes.grid(alpha=0.25)
    picture = io.StringIO()
    figure.savefig(picture, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    return picture.getvalue()[picture.getvalue().index("<svg") :]

"""`sectorc plot`."""

import argparse
import io

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sectorc.cli.output import write_atomically
from sectorc.cli.scan_file import read_scan
from sectorc.cli.terminal import Terminal
from sectorc.errors import COMMAND_LINE, InputError, Place
from sectorc.result import Result


def execute(options: argparse.Namespace, terminal: Terminal) -> int:
    target = options.output or options.file.with_suffix(".png")
    if target.suffix not in (".png", ".pdf", ".svg"):
        raise InputError(f"{target} must end in .png, .pdf or .svg", COMMAND_LINE)
    results, failed = read_scan(options.file)
    found = list(dict.fromkeys(result.name for result in results))
    if options.name not in found and (options.name or len(found) > 1):
        raise InputError(
            f"a plot needs results of one integral; choose one with --name: {', '.join(found)}", COMMAND_LINE
        )
    results = [result for result in results if options.name in (None, result.name)]
    if (
        not results
        or not results[0].point
        or len({(r.name, *r.point, max(r.coefficients, default=None)) for r in results}) > 1
    ):
        raise InputError("a plot needs results of one integral that has parameters", Place(str(options.file)))
    names = list(results[0].point)
    x = options.x or max(names, key=lambda name: len({r.point[name].real for r in results}))
    if x not in names:
        raise InputError(f"unknown parameter '{x}'; the scan has: {', '.join(names)}", COMMAND_LINE)
    picture = io.BytesIO()
    scan_figure(results, x).savefig(picture, format=target.suffix[1:], dpi=130)
    write_atomically(target, picture.getvalue())
    if failed:
        terminal.tell(f"warning: {failed} of the points have no result, and are left out")
    terminal.tell(f"drew {target}")
    return 0


def scan_figure(results: list[Result], x: str) -> Figure:
    """One panel an order, with bands for the errors. A grid gets one curve for each value of the rest."""
    curves: dict[str, list[Result]] = {}
    others = [name for name in results[0].point if name != x and len({r.point[name] for r in results}) > 1]
    is_grid = len({r.point[x] for r in results}) < len(results)
    for result in sorted(results, key=lambda r: r.point[x].real):
        curves.setdefault("".join(f", {name} = {result.point[name].real:g}" for name in others if is_grid), []).append(
            result
        )
    orders = sorted({order for result in results for order in result.coefficients})
    figure = Figure(figsize=(7, 1 + 2 * len(orders)), layout="constrained")
    panels = figure.subplots(len(orders), sharex=True, squeeze=False)[:, 0]
    parts = {"Re": np.real} | (
        {"Im": np.imag} if any(c.value.imag for r in results for c in r.coefficients.values()) else {}
    )
    for axes, order in zip(panels, orders):
        for label, curve in curves.items():
            for name, part in parts.items():
                _draw_curve(
                    axes,
                    curve,
                    x,
                    part([r[order].value for r in curve]),
                    part([r[order].error for r in curve]),
                    name + label,
                )
        axes.set_ylabel(rf"$\epsilon^{{{order}}}$")
        axes.grid(alpha=0.25)
    panels[0].legend(title=None if all(r.converged for r in results) else "× not converged")
    panels[0].set_title(results[0].name, parse_math=False)
    panels[-1].set_xlabel(x, parse_math=False)
    return figure


def _draw_curve(axes: Axes, curve: list[Result], x: str, values: np.ndarray, errors: np.ndarray, label: str) -> None:
    places, doubtful = np.array([r.point[x].real for r in curve]), np.array([not r.converged for r in curve])
    (line,) = axes.plot(places, values, ".-", label=label)
    axes.fill_between(places, values - errors, values + errors, color=line.get_color(), alpha=0.3, linewidth=0)
    axes.plot(places[doubtful], values[doubtful], "x", color="red")

"""The generated Fortran, against the interpreter of the expression graph."""

import ctypes
import os
import shlex
import sys

import numpy as np
import pytest

import sectorc
from benchmarks.kernels import unvectorised_loops
from sectorc.codegen.kernel import kernel_text
from sectorc.codegen.project import KERNEL_FLAGS
from sectorc.decompose.sharing import by_shape
from sectorc.ir.graph import ZERO, Graph
from sectorc.ir.interpret import interpret
from sectorc.ir.program import prune
from sectorc.subtract.contour import contour_on
from sectorc.subtract.kernel import subtract
from sectorc.subtract.operators import At
from sectorc.subtract.taylor import Forms
from sectorc.toolchain.machine import compiler
from sectorc.toolchain.runtime import built_runtime
from tests.support import EXAMPLES, analysis_of, cli, example, run

FRACTIONAL = sectorc.describe(
    {"variables": ["x", "y"], "integrand": "x^(-3/2+eps) * (a*x + y + b*x*y)^(-4/3-2*eps) * (1 + eps*c*y)"}
)
INTEGRALS = {
    "linear divergences": example("nonplanar_box"),
    "a numerator": example("box_inverse_propagator"),
    "masses": example("massive_vertex_physical"),
    "fractional powers": FRACTIONAL,
}


def random_inputs(generator, function, slots):
    size, count = len(function.exponents), len(function.factors)
    return {
        "t": generator.uniform(0.2, 0.9, (size, 64)),
        "w": generator.uniform(0.5, 2, (size, 64)),
        "c": generator.uniform(0.3, 1, slots) - 0.1j * generator.random(slots),
        "tau": generator.uniform(0.8, 1.2, size),
        "lambda": generator.uniform(0.1, 0.3, size),
        "mix": generator.uniform(0.1, 0.3, count),
        "sharp": generator.random(count),
        "side": generator.choice([-1.0, 1.0], count),
    }


@pytest.mark.parametrize("name", INTEGRALS)
def test_fortran_computes_what_the_graph_says(name, tmp_path):
    decomposition = analysis_of(INTEGRALS[name]).terms[0].decomposition
    kernel_groups = sorted(
        by_shape(decomposition), key=lambda kernel_group: sum(min(e.a, 0) for e in kernel_group.function.exponents)
    )
    kernel_groups = [kernel_groups[0], kernel_groups[-1]]
    kernels = [subtract(kernel_group.function, 0, deform=True) for kernel_group in kernel_groups]
    sources = [kernel_text(1, decomposition, *pair) for pair in zip(kernel_groups, kernels)]
    (tmp_path / "k.f90").write_text("\n".join(source.text for source in sources))
    runtime = built_runtime(2)
    run(
        *shlex.split(compiler()),
        "-shared",
        "-fPIC",
        "-march=native",
        "-frecursive",
        "-ffree-line-length-none",
        *KERNEL_FLAGS,
        f"-I{runtime}",
        "k.f90",
        runtime / "libsectorc.a",
        "-o",
        "k.so",
        cwd=tmp_path,
    )
    library, generator = ctypes.CDLL(str(tmp_path / "k.so")), np.random.default_rng(0)
    for kernel_group, kernel, source in zip(kernel_groups, kernels, sources):
        inputs = random_inputs(generator, kernel_group.function, len(kernel_group.members[0].slots))
        real = {"t": inputs["t"], "w": inputs["w"], "c": inputs["c"].real.copy()}
        for suffix, program, arrays in (("_", kernel.real, real), ("_deformed_", kernel.deformed, inputs)):
            f = np.full((len(program.outputs), 64), np.nan)
            getattr(library, source.name + suffix)(
                *(ctypes.c_void_p(array.ctypes.data) for array in (*arrays.values(), f))
            )
            expected = np.array([np.broadcast_to(column, 64) for column in interpret(program, arrays)])
            np.testing.assert_allclose(f, expected, rtol=1e-10, atol=1e-11 * abs(expected).max())


def test_the_jacobian_is_that_of_the_contour():
    decomposition = analysis_of(example("massive_vertex_physical")).terms[0].decomposition
    function, graph = decomposition.function(decomposition.sectors[0][0].rays), Graph()
    contour = contour_on((At.POINT,) * 5, graph, Forms(function))
    program = prune(graph, [part for z in (*contour.point, contour.jacobian) for part in z])
    inputs = random_inputs(np.random.default_rng(1), function, len(decomposition.integral.slots))

    def at(t):
        parts = np.array(interpret(program, {**inputs, "t": t}))
        return parts[::2] + 1j * parts[1::2]

    slopes = [
        (at(inputs["t"] + step[:, None]) - at(inputs["t"] - step[:, None]))[:5] / 2e-6 for step in 1e-6 * np.eye(5)
    ]
    np.testing.assert_allclose(
        np.linalg.det(np.transpose(slopes, (2, 0, 1))) / inputs["tau"].prod(), at(inputs["t"])[5], rtol=1e-7
    )


def test_the_graph_shares_and_folds():
    graph = Graph()
    x, y = graph.input("t", 0), graph.input("t", 1)
    assert graph.add(graph.sub(x, y), graph.sub(y, x)) == ZERO
    assert graph.mul(graph.scale(x, 2), y).node == graph.mul(y, x).node


@pytest.mark.parametrize(("case", "budget"), [("planar_box", 450), ("nonplanar_box", 850)])
def test_operation_counts_stay_bounded(case, budget):
    kernel_groups = by_shape(analysis_of(example(case)).terms[0].decomposition)
    assert np.mean([subtract(kernel_group.function, 0).real.cost for kernel_group in kernel_groups]) < budget


def test_every_kernel_loop_is_vectorised(double_box, physical_box):
    for program in (double_box, physical_box):
        loops, missed = unvectorised_loops(program.parent)
        assert loops > 10 and not missed


def test_the_same_input_gives_the_same_sources(tmp_path):
    (tmp_path / "elsewhere").mkdir()
    copy = tmp_path / "elsewhere" / "massive_box_physical.yaml"
    copy.write_bytes((EXAMPLES / copy.name).read_bytes())
    for name, file, jobs in (("a", EXAMPLES / copy.name, 1), ("b", copy, 3)):
        cli("compile", file, "-o", tmp_path / name, "-j", jobs, env={**os.environ, "PYTHONHASHSEED": str(jobs)})
    a, b = (
        {
            path.relative_to(tmp_path / name): path.read_bytes()
            for path in (tmp_path / name).rglob("*.*")
            if path.is_file()
        }
        for name in "ab"
    )
    assert a == b and len(a) > 10
    assert not any(sys.prefix.encode() in text or str(tmp_path).encode() in text for text in a.values())

"""Seeded random graphs, written in the graph form and in the propagator form."""

import numpy as np
import sympy as sp

KINEMATICS = {"p1^2": "a", "p2^2": "b", "(p1+p2)^2": "c"}


def random_graph(generator, vertices, loops):
    """Connected, with parallel edges and self-loops now and then. Edges are (tail, head, squared mass)."""
    ends = [(generator.randrange(v), v) for v in range(1, vertices)]
    ends += [(generator.randrange(vertices), generator.randrange(vertices)) for _ in range(loops)]
    generator.shuffle(ends)
    return [(*pair, generator.choice(["0", "1", "2", "m"])) for pair in ends], [
        generator.randrange(vertices) for _ in range(3)
    ]


def graph_form(edges, legs):
    return {
        "edges": [{"ends": [a, b], "mass2": mass} for a, b, mass in edges],
        "kinematics": KINEMATICS,
        "legs": dict(zip(["p1", "p2", "p3"], legs)),
    }


def propagator_form(edges, legs, generator):
    """Momenta from the kernel of the incidence matrix, mixed and shifted at random."""
    incidence = sp.zeros(1 + max(max(a, b) for a, b, _ in edges), len(edges))
    for j, (a, b, _) in enumerate(edges):
        incidence[a, j] += 1
        incidence[b, j] -= 1
    cycles = sp.Matrix.hstack(*incidence.nullspace())
    p1, p2 = sp.symbols("p1 p2")
    k = sp.symbols(f"k1:{cycles.cols + 1}")
    inflow = sp.zeros(incidence.rows, 1)
    for vertex, momentum in zip(legs, [p1, p2, -p1 - p2]):
        inflow[vertex] += momentum
    flow, free = incidence.gauss_jordan_solve(inflow)
    mixing = np.eye(len(k), dtype=int) + np.tril([[generator.randint(-1, 1) for _ in k] for _ in k], -1)
    loops = sp.Matrix(mixing) * sp.Matrix(k) + sp.Matrix(
        [generator.randint(-1, 1) * p1 + generator.randint(-1, 1) * p2 for _ in k]
    )
    momenta = (flow.subs(dict.fromkeys(free, 0)) + cycles * loops).expand()
    return {
        "loop_momenta": [str(q) for q in k],
        "external_momenta": ["p1", "p2"],
        "kinematics": KINEMATICS,
        "propagators": [f"({q})^2 - {mass}" for q, (_, _, mass) in zip(momenta, edges)],
    }

"""The one-loop box from Python: from a file, and a triangle described in place."""

import sympy

import sectorc

box = sectorc.load("examples/one_loop_box.yaml")
result = box.integrate({"s": -1, "t": "-1/3"}, rel=1e-7)
print(result)
print(sympy.N(result.to_sympy(), 6))

triangle = sectorc.describe(
    {
        "edges": [[1, 2], [2, 3], [3, 1]],
        "legs": {"p1": 1, "p2": 2, "p3": 3},
        "kinematics": {"p1^2": 0, "p2^2": 0, "p3^2": "s"},
    },
    name="triangle",
)
print(triangle.integrate({"s": 2}))

"""The deformed contour on one face of the cube, and its Jacobian.

With u_k = τ_k t_k, where τ carries a rescaling of the Feynman parameters,

    z_k = u_k [1 − iλ_k (1 − t_k) ∂_k Φ],      ∇Φ = Σ_P mix_P ∇Re P / (1 + sharp_P (Re P)²).

Faces stay faces. The denominator confines the deformation by each polynomial to where that polynomial is small.
"""

from dataclasses import dataclass

from sectorc.algebra.polynomial import LITERAL, Coefficient
from sectorc.ir.arithmetic import Complex, ComplexArithmetic
from sectorc.ir.graph import ONE, ZERO, Graph, Value
from sectorc.subtract.operators import At, Face, placed
from sectorc.subtract.taylor import Expansion, Forms


@dataclass(frozen=True)
class Contour:
    """The point z; z_k/u_k for each k; and the Jacobian in the variables that are not fixed on the face."""

    point: list[Complex]
    ratios: list[Complex]
    jacobian: Complex


def contour_on(face: Face, graph: Graph, forms: Forms) -> Contour:
    g, size = graph, len(face)
    t = placed([g.input("t", j) for j in range(size)], face, g)
    u = [g.mul(g.uniform("tau", j), t[j]) for j in range(size)]
    free = [j for j in range(size) if face[j] is At.POINT]
    gradient, hessian = _potential(g, forms, u, free)
    reach = [g.mul(g.uniform("lambda", j), g.sub(ONE, t[j])) for j in range(size)]
    ratios = [Complex(ONE, g.scale(g.mul(reach[j], gradient[j]), -1)) for j in range(size)]
    diagonal = {j: Complex(ONE, g.mul(g.sub(g.mul(g.uniform("lambda", j), t[j]), reach[j]), gradient[j])) for j in free}
    jacobian = _determinant(
        ComplexArithmetic(g),
        diagonal,
        {j: g.mul(reach[j], u[j]) for j in free},
        {pair: Complex(ZERO, g.scale(value, -1)) for pair, value in hessian.items()},
    )
    return Contour([Complex(u[j], g.mul(u[j], ratios[j].im)) for j in range(size)], ratios, jacobian)


def _potential(
    g: Graph, forms: Forms, u: list[Value], free: list[int]
) -> tuple[list[Value], dict[tuple[int, int], Value]]:
    """The gradient of Φ, and the upper triangle of its Hessian in the free variables."""

    def real_part(c: Coefficient) -> Value:
        return g.scale(ONE if c.slot == LITERAL else g.uniform("c", c.slot, "re"), float(c.number))

    def orders(*variables: int) -> tuple[int, ...]:
        return tuple(variables.count(j) for j in range(len(u)))

    expansion = Expansion(g, forms, u, real_part)
    gradient = [ZERO] * len(u)
    hessian = {(j, k): ZERO for j in free for k in free if j <= k}
    for p, factor in enumerate(forms.function.factors):
        if factor.polynomial.is_positive:
            continue
        value = expansion.values[p]
        sharpened = g.mul(g.uniform("sharp", p), value)
        bump = g.inv(g.add(ONE, g.mul(sharpened, value)))
        weight = g.mul(g.uniform("mix", p), bump)
        slopes = [expansion.polynomial(p, orders(j)) for j in range(len(u))]
        pulls = [g.mul(weight, slope) for slope in slopes]
        bend = g.scale(g.mul(sharpened, bump), -2)
        gradient = [g.add(*pair) for pair in zip(gradient, pulls)]
        for j, k in hessian:
            curvature = g.scale(expansion.polynomial(p, orders(j, k)), 2 if j == k else 1)
            hessian[j, k] = g.total([hessian[j, k], g.mul(weight, curvature), g.mul(g.mul(bend, pulls[j]), slopes[k])])
    return gradient, hessian


def _determinant(
    a: ComplexArithmetic,
    diagonal: dict[int, Complex],
    weights: dict[int, Value],
    matrix: dict[tuple[int, int], Complex],
) -> Complex:
    """det(diagonal + weights·matrix) for a symmetric matrix, by elimination.

    It is similar to 1 − iS with S real and symmetric, so every pivot has real part at least 1.
    """
    result, left = a.one, list(diagonal)
    while left:
        k = left.pop(0)
        pivot = a.add(diagonal[k], a.mul(Complex(weights[k]), matrix[k, k]))
        result = a.mul(result, pivot)
        factor = a.mul(Complex(weights[k]), a.inv(pivot))
        for i in left:
            multiple = a.mul(factor, matrix[k, i])
            for j in left:
                if i <= j:
                    matrix[i, j] = a.sub(matrix[i, j], a.mul(multiple, matrix[k, j]))
    return result

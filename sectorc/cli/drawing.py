"""Lay out a Feynman graph in the plane, as strokes and labels for SVG."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from sectorc.algebra.symbolic import as_text
from sectorc.model.graph import FeynmanGraph

_SIZE, _MARGIN = 420.0, 45.0
_STARTS, _STEPS = 24, 120


@dataclass(frozen=True)
class Stroke:
    """`kind` is "massless", "massive" or "leg"."""

    kind: str
    path: str
    label: str
    label_at: tuple[float, float]


@dataclass(frozen=True)
class Drawing:
    width: float
    height: float
    strokes: list[Stroke]
    vertices: list[tuple[float, float]]


def draw(graph: FeynmanGraph) -> Drawing:
    number = {vertex: k for k, vertex in enumerate(graph.vertices)}
    links = [(number[a], number[b]) for a, b in (edge.ends for edge in graph.edges)]
    legs = [(number[vertex], len(number) + k) for k, vertex in enumerate(graph.legs.values())]
    z = _placed(len(number) + len(legs), links + legs)
    for vertex, end in legs:
        z[end] = z[vertex] + 0.6 * (z[end] - z[vertex])
    padding = (
        0.8 if any(a == b for a, b in links) else 0.35 if len({frozenset(link) for link in links}) < len(links) else 0
    )
    corner, far = (
        complex(z.real.min(), z.imag.min()) - padding * (1 + 1j),
        complex(z.real.max(), z.imag.max()) + padding * (1 + 1j),
    )
    unit = min(_SIZE / max((far - corner).real, (far - corner).imag), 200)
    z = (z - corner) * unit + _MARGIN * (1 + 1j)
    strokes = [
        Stroke("leg", f"M{_at(z[a])} L{_at(z[b])}", name, _pair(z[b] + 16 * (z[b] - z[a]) / abs(z[b] - z[a])))
        for name, (a, b) in zip(graph.legs, legs)
    ]
    for k, (edge, link) in enumerate(zip(graph.edges, links)):
        parallel = [j for j, other in enumerate(links) if set(other) == set(link)]
        path, middle = _curve(z[min(link)], z[max(link)], parallel.index(k), len(parallel), unit, z.mean())
        label = (
            f"x{k + 1}"
            + f", m² = {as_text(edge.mass2)}" * (edge.mass2 != 0)
            + f", ν = {edge.power}" * (str(edge.power) != "1")
        )
        strokes.append(Stroke("massless" if edge.mass2 == 0 else "massive", path, label, _pair(middle)))
    size = (far - corner) * unit + 2 * _MARGIN * (1 + 1j)
    return Drawing(*_pair(size), strokes, [_pair(point) for point in z[: len(number)]])


def _pair(z: complex) -> tuple[float, float]:
    return round(float(z.real), 1), round(float(z.imag), 1)


def _at(z: complex) -> str:
    return "{} {}".format(*_pair(z))


def _curve(a: complex, b: complex, index: int, count: int, unit: float, centre: complex) -> tuple[str, complex]:
    """One of `count` lines between two vertices, and where its label goes."""
    if a == b:
        outward = 0.9 * unit * np.exp(1j * (np.angle(a - centre) + np.pi / 2 + 2 * np.pi * index / count))
        return (
            f"M{_at(a)} C{_at(a + outward * (1 + 0.7j))} {_at(a + outward * (1 - 0.7j))} {_at(a)}",
            a + 0.75 * outward,
        )
    bulge = 1j * (b - a) * (index - (count - 1) / 2) / max(count - 1, 1.3)
    return f"M{_at(a)} Q{_at((a + b) / 2 + bulge * 1.3)} {_at(b)}", 0.58 * a + 0.42 * b + bulge * 0.63


def _placed(count: int, links: list[tuple[int, int]]) -> np.ndarray:
    """Stress majorisation from several starts; the layout with the fewest crossings and no crowding wins."""
    distance = np.where(np.eye(count), 0, np.inf)
    for a, b in links:
        distance[a, b] = distance[b, a] = float(a != b)
    for k in range(count):
        distance = np.minimum(distance, distance[:, k, None] + distance[k])
    if count == 1:
        return np.zeros(1, dtype=complex)
    weight = np.where(distance > 0, np.maximum(distance, 1) ** -2, 0)
    generator = np.random.default_rng(0)
    z = generator.normal(size=(_STARTS, count)) + 1j * generator.normal(size=(_STARTS, count))
    for _ in range(_STEPS):
        apart = z[:, :, None] - z[:, None, :]
        z = (
            z + (weight * (z[:, None, :] + distance * apart / (abs(apart) + 1e-9))).sum(axis=2) / weight.sum(axis=1)
        ) / 2
    stress = (weight * (abs(z[:, :, None] - z[:, None, :]) - distance) ** 2).sum(axis=(1, 2))
    best = min(zip(z, stress), key=lambda layout: layout[1] + 0.5 * _crossings(layout[0], links))[0]
    best = best - best.mean()
    return np.asarray(best * np.exp(-0.5j * np.angle((best**2).sum())))


def _crossings(z: np.ndarray, links: list[tuple[int, int]]) -> int:
    def straddles(a: int, b: int, c: int, d: int) -> bool:
        return bool(((z[c] - z[a]) * np.conj(z[b] - z[a])).imag * ((z[d] - z[a]) * np.conj(z[b] - z[a])).imag < 0)

    return sum(straddles(*p, *q) and straddles(*q, *p) for p, q in combinations(links, 2) if len({*p, *q}) == 4)

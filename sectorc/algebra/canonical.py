"""Canonical orders and symmetries of the columns of a matrix whose rows and columns have colours.

Colours are refined until they are stable, and ties are broken by singling out one column at a time.
Every answer is confirmed by comparing whole matrices, so a weak colouring can miss an equality but not invent one.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from sectorc.algebra.polynomial import IntArray

Hashes = NDArray[np.uint64]


def _mix(values: Hashes) -> Hashes:
    values = (values ^ (values >> np.uint64(31))) * np.uint64(0x9E3779B97F4A7C15) + np.uint64(0x632BE59BD9B4E019)
    return (values ^ (values >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9)


class ColouredMatrix:
    """A matrix up to permutations of its rows and of its columns. Colours are non-negative integers."""

    def __init__(self, entries: IntArray, row_colours: Sequence[int], column_colours: Sequence[int]) -> None:
        self._entries = entries
        self._rows = np.array(row_colours, dtype=np.int64)
        self._columns = np.array(column_colours, dtype=np.int64)
        self._weights = _mix(entries.astype(np.uint64))
        self._row_hashes = _mix(self._rows.astype(np.uint64))
        self._start = self._refined(_mix(self._columns.astype(np.uint64)))

    def canonical(self) -> tuple[bytes, list[int]]:
        """A key that equal matrices share, and the order of the columns that gives it."""
        return self._completed(self._start)

    def symmetries(self) -> Iterator[list[int]]:
        """Generators of the permutations of columns that leave the matrix as it is."""
        key, order = self.canonical()
        colours = self._start
        while tied := _first_tie(colours):
            for column in tied[1:]:
                other_key, other_order = self._completed(self._singled_out(colours, column))
                if other_key == key:
                    yield [image for _, image in sorted(zip(order, other_order))]
            colours = self._singled_out(colours, tied[0])

    def _refined(self, colours: Hashes) -> Hashes:
        distinct = 0
        while distinct < (distinct := len(set(colours.tolist()))) < len(colours):
            rows = _mix(self._row_hashes + self._weights @ colours)
            colours = _mix(colours + rows @ self._weights)
        return colours

    def _singled_out(self, colours: Hashes, column: int) -> Hashes:
        return self._refined(_mix(colours + (np.arange(len(colours)) == column).astype(np.uint64)))

    def _completed(self, colours: Hashes) -> tuple[bytes, list[int]]:
        while tied := _first_tie(colours):
            colours = self._singled_out(colours, tied[0])
        order = np.argsort(colours)
        table = np.column_stack([self._entries[:, order], self._rows])
        return self._columns[order].tobytes() + table[np.lexsort(table.T)].tobytes(), order.tolist()


def _first_tie(colours: Hashes) -> list[int]:
    values = colours.tolist()
    repeated = [v for v in values if values.count(v) > 1]
    return [column for column, v in enumerate(values) if v == min(repeated)] if repeated else []

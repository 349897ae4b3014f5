"""Sets of small numbers: one as the bits of an integer, and many as rows of 64-bit words, lowest first."""

from collections.abc import Iterator, Sequence
from functools import reduce

import numpy as np
from numpy.typing import NDArray

Words = NDArray[np.uint64]
Flags = NDArray[np.bool_]


def members(bit_set: int) -> Iterator[int]:
    while bit_set:
        lowest = bit_set & -bit_set
        yield lowest.bit_length() - 1
        bit_set ^= lowest


def as_words(bit_sets: Sequence[int], universe: int) -> Words:
    rest, words = np.array(bit_sets, dtype=object), []
    for _ in range(universe // 64):
        words.append(rest & 2**64 - 1)
        rest >>= 64
    return np.column_stack([*words, rest]).astype("<u8")


def as_integers(words: Words) -> list[int]:
    integers: list[int] = words[:, -1].tolist()
    for column in words.T[-2::-1]:
        integers = [high << 64 | low for high, low in zip(integers, column.tolist())]
    return integers


def packed(flags: Flags) -> Words:
    """Each row of flags says which numbers are in one set."""
    padded = np.pad(flags, ((0, 0), (0, 64 - flags.shape[1] % 64)))
    return np.packbits(np.ascontiguousarray(padded), axis=1, bitorder="little").view("<u8")


def unpacked(words: Words, universe: int) -> Flags:
    return np.unpackbits(np.ascontiguousarray(words).view(np.uint8), -1, universe, "little").view(bool)


def sizes(words: Words) -> NDArray[np.int16]:
    return reduce(np.add, np.moveaxis(np.bitwise_count(words).astype(np.int16), -1, 0))


def distinct(words: Words) -> Words:
    """In the order of their integers."""
    ordered = words[np.lexsort(words.T)]
    return np.asarray(ordered[np.append(True, (ordered[1:] != ordered[:-1]).any(axis=1))[: len(words)]])


def maximal(words: Words, universe: int) -> Words:
    """Those of some distinct sets that no other one contains. The largest are taken first."""
    counts, kept = sizes(words), words[:0]
    for count in sorted(set(counts.tolist()), reverse=True):
        own = words[counts == count]
        holders = packed(np.vstack([unpacked(kept, universe).T, np.ones(len(kept), bool)]))
        for part in batches(len(own), (count + 1) * holders.shape[1]):
            flags = np.pad(unpacked(own[part], universe), ((0, 0), (0, 1)), constant_values=True)
            supersets = np.bitwise_and.reduce(holders[np.nonzero(flags)[1].reshape(len(flags), -1).T])
            kept = np.vstack([kept, own[part][~supersets.any(axis=1)]])
    return distinct(kept)


def batches(count: int, each: int) -> list[slice]:
    """Parts of so many rows, which stay in the processor's cache if a row makes so many words."""
    step = max(1, 100_000 // max(1, each))
    return [slice(first, first + step) for first in range(0, max(1, count), step)]

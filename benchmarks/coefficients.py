"""How the time and memory of a run grow with the size of its coefficients. Run it on an otherwise idle machine."""

import json
import random
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

from benchmarks.measure import EXAMPLES, print_table, sectorc

MEGABYTES = (1, 3, 10, 30)
INTEGRALS = [f"bubble[{a},{b}]" for a in range(1, 9) for b in range(4)]
SYMBOLS = ("d", "s", "m2", "t", "u")


def multiplied_out(generator: random.Random, size: int) -> str:
    """As Reduze writes a polynomial."""

    def term() -> str:
        powers = "".join(f"*{name}^{generator.randint(2, 20)}" for name in SYMBOLS)
        return f"{generator.choice('+-')}{generator.randrange(10**12)}{powers}"

    return "".join(term() for _ in range(size // 37))


def nested(generator: random.Random, size: int, level: int = len(SYMBOLS)) -> str:
    """As Kira does."""
    if level == 0:
        return str(generator.randint(-(10**6), 10**6))
    count = max(1, round((size / 16) ** (1 / level)))
    parts = (nested(generator, size // count, level - 1) for _ in range(count))
    return "".join(f"+({part})*{SYMBOLS[level - 1]}^{n}" for n, part in enumerate(parts, 1))


def rows(scratch: Path, name: str, polynomial: Callable[[random.Random, int], str]) -> Iterator[list[object]]:
    for megabytes in MEGABYTES:
        generator, size = random.Random(megabytes), megabytes * 10**6 // (2 * len(INTEGRALS))
        terms = (f"+{i}*({polynomial(generator, size)})/((d-4)*({polynomial(generator, size)}))" for i in INTEGRALS)
        written = (scratch / "amplitude.m").write_text("\n".join(terms))
        keys = {"families": str(EXAMPLES / "bubbles"), "amplitudes": {"a": "amplitude.m"}}
        (scratch / "in.yaml").write_text(json.dumps(keys | {"point": {"s": "-1/3", "m2": 1, "t": "0.7", "u": "-9/7"}}))
        first, again = (
            sectorc("run", scratch / "in.yaml", *point, cache=scratch / "cache") for point in ([], ["s=-2"])
        )
        yield [name, written / 1e6, first.seconds, round(first.megabytes), again.seconds]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        sectorc("run", EXAMPLES / "overlap.yaml", cache=Path(folder, "cache"))
        styles = {"multiplied out": multiplied_out, "nested": nested}
        print_table(
            ["32 coefficients", "MB of text", "from file, s", "MB", "a further point, s"],
            (row for name, polynomial in styles.items() for row in rows(Path(folder), name, polynomial)),
        )

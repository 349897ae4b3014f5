"""How the time and memory of a run grow with the size of its coefficients. Run it on an otherwise idle machine."""

import json
import random
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import EXAMPLES, print_table, sectorc

POWERS = [(a, b) for a in range(1, 9) for b in range(4)]
POINT = {"s": "-1/3", "m2": 1, "t": "0.7", "u": "-9/7"}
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


def as_amplitude(coefficients: list[str], scratch: Path) -> dict[str, object]:
    (scratch / "amplitude.m").write_text("\n".join(f"+bubble[{a},{b}]*{c}" for (a, b), c in zip(POWERS, coefficients)))
    return {"families": str(EXAMPLES / "bubbles"), "amplitudes": {"a": "amplitude.m"}}


def as_sum(coefficients: list[str], _: Path) -> dict[str, object]:
    family = {"loop_momenta": ["k"], "external_momenta": ["p"], "propagators": ["k^2-m2", "(k+p)^2-m2"]}
    integrals = (family | {"kinematics": {"p^2": "s"}, "powers": powers} for powers in POWERS)
    terms = [{"coefficient": c, "integral": integral} for c, integral in zip(coefficients, integrals)]
    return {"definitions": {"d": "4-2*eps"}, "sum": terms}


def rows(scratch: Path) -> Iterator[list[object]]:
    for name, polynomial, form, sizes in [
        ("an amplitude, multiplied out", multiplied_out, as_amplitude, (1, 3, 10, 30)),
        ("an amplitude, nested", nested, as_amplitude, (1, 12)),
        ("a `sum`, multiplied out", multiplied_out, as_sum, (0.2, 10)),
    ]:
        for megabytes in sizes:
            generator, size = random.Random(megabytes), int(megabytes * 10**6) // (2 * len(POWERS))
            texts = [f"({polynomial(generator, size)})/((d-4)*({polynomial(generator, size)}))" for _ in POWERS]
            (file := scratch / "in.yaml").write_text(json.dumps(form(texts, scratch) | {"point": POINT}, indent=1))
            first, again = (sectorc("run", file, *point, cache=scratch / "cache") for point in ([], ["s=-2"]))
            yield [name, sum(map(len, texts)) / 1e6, first.seconds, round(first.megabytes), again.seconds]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        sectorc("run", EXAMPLES / "overlap.yaml", cache=Path(folder, "cache"))
        print_table(["32 coefficients in", "MB of text", "from file", "MB", "a further point"], rows(Path(folder)))

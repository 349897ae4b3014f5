"""The twelve results of Binoth and Heinrich beside ours, and their numbers of subsectors beside ours."""

import sectorc
from benchmarks.measure import EXAMPLES, print_table
from benchmarks.references import references
from sectorc import pipeline
from sectorc.options import BuildOptions

SUBSECTORS_IN_PAPER = {
    "planar_box_1m": 200,
    "nonplanar_box_1m_a": 250,
    "nonplanar_box_1m_b": 230,
    "mercedes_star": 1000,
    "box_box_triangle": 2400,
}


def sector_counts(case: str) -> list[int]:
    source = sectorc.load(EXAMPLES / f"{case}.yaml").source
    found = (
        pipeline.decompose_source(source, BuildOptions(s)).terms[0].decomposition for s in ("iterative", "geometric")
    )
    return [count for decomposition in found for count in (decomposition.cone_count, len(decomposition.sectors))]


def main() -> None:
    for reference in references("paper"):
        if reference.in_paper:
            result = sectorc.load(reference.file).integrate(reference.point, rel=1e-3)
            print(f"\n{result.title}\n  {'':8}{'the paper':>12}   sectorc")
            for order, ours, _ in result.rows():
                print(f"  eps^{order:<4}{reference.in_paper.get(order, 0):>12}   {ours}", flush=True)
    print_table(
        ["graph", "subsectors in the paper, about", "iterative", "merged", "geometric", "merged"],
        ([case, count, *sector_counts(case)] for case, count in SUBSECTORS_IN_PAPER.items()),
    )


if __name__ == "__main__":
    main()

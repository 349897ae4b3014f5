"""Run each script in peer_scripts through pySecDec and through `sectorc import`, and compare the results."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import print_table, sectorc
from benchmarks.peer import SCRIPTS, Peer
from sectorc import Result

POINT = {"s": "-2", "t": "-3", "msq": "0.3"}
REL, CAP = 1e-4, 60


def rows(scratch: Path) -> Iterator[list[object]]:
    for script in sorted(SCRIPTS.glob("*.py")):
        sectorc("import", script, "-o", scratch / script.stem)
        peer = Peer(script.stem, file=scratch / script.stem / "peer.yaml")
        if not peer.cost.is_finished:
            yield [script.stem, "pySecDec's build was stopped", "", ""]
            continue
        values = {name: POINT[name] for name in peer.parameters}
        run = sectorc("run", peer.file, *(f"{k}={v}" for k, v in values.items()), f"--rel={REL}", "--json")
        ours = map(Result.from_json, run.output.splitlines())
        for result, theirs in zip(ours, peer.all_sums(REL, 1e-9, CAP, values)[1], strict=True):
            size = max(abs(value) for value, _ in theirs.values())
            gaps = [
                (abs(result[k].value - value), abs(result[k].error) + abs(error) + 1e-12 * size)
                for k, (value, error) in theirs.items()
            ]
            yield [
                script.stem,
                result.name,
                max(gap for gap, _ in gaps) / size,
                max(gap / error for gap, error in gaps),
            ]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        print_table(["script", "result", "largest difference", "in errors"], rows(Path(name)))

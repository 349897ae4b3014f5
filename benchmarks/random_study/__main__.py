"""Judge many seeds, and count the verdicts. The exit status is 1 if any is a fault."""

import argparse
import os
import re
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks.random_study.cases import case_of
from benchmarks.random_study.workers import ROOT, Worker
from benchmarks.release import extract

FAULTS = ("wrong", "failed", "traceback", "hang")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=int(time.time()), help="the first seed; new ones by default")
    parser.add_argument("--count", type=int, default=5000)
    parser.add_argument("--commit", help="judge the sectorc of this commit")
    parser.add_argument("--write", type=Path, metavar="FOLDER", help="only write the files of the first seed there")
    parser.add_argument("--verbose", action="store_true", help="a line for every seed")
    options = parser.parse_args()
    if options.write:
        return _write(options.first, options.write)
    with tempfile.TemporaryDirectory(prefix="sectorc-study-") as scratch:
        environment = {"SECTORC_CACHE": os.environ.get("SECTORC_CACHE", f"{scratch}/cache")}
        if options.commit:
            extract(options.commit, Path(scratch, "release"))
            environment["PYTHONPATH"] = os.pathsep.join([f"{scratch}/release", str(ROOT)])
        verdicts = _judged(range(options.first, options.first + options.count), environment, options.verbose)
    counts = Counter(word for word, _ in verdicts)
    print("\nThe commonest reasons to refuse:")
    for reason, count in Counter(_kind(reason) for word, reason in verdicts if word == "refused").most_common(20):
        print(f"{count:6}  {reason}")
    print(f"\n{options.count} inputs from seed {options.first}: ", end="")
    print(", ".join(f"{counts[word]} {word}" for word in ("right", "refused", "unjudged", *FAULTS)))
    return int(any(counts[word] for word in FAULTS))


def _judged(seeds: range, environment: dict[str, str], is_verbose: bool) -> list[tuple[str, str]]:
    waiting, verdicts = iter(seeds), []

    def work(_: int) -> None:
        with Worker(environment) as worker:
            for seed in waiting:
                start = time.perf_counter()
                verdicts.append(verdict := worker.verdict(seed))
                if is_verbose or verdict[0] in FAULTS:
                    case, seconds = case_of(seed), time.perf_counter() - start
                    about = f"{case.form}: {', '.join(sorted(case.features))}"
                    print(f"{verdict[0]} {seed} {seconds:.1f} s ({about}) {verdict[1]}", flush=True)

    with ThreadPoolExecutor(cores := len(os.sched_getaffinity(0))) as pool:
        list(pool.map(work, range(cores)))
    return verdicts


def _kind(reason: str) -> str:
    return re.sub(r"\S+:\d+: |'.*?'|-?\d[\d./e-]*", "", reason.removeprefix("error: "))[:90]


def _write(seed: int, folder: Path) -> int:
    case = case_of(seed)
    for name, text in case.files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
    print(
        folder / case.main, f"--strategy={case.strategy}", *(f"'{name}={value}'" for name, value in case.point.items())
    )
    return 0


if __name__ == "__main__":
    sys.exit(main())

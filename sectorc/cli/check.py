"""`sectorc check`."""

import argparse
import json
from collections import Counter

from sectorc.builds import Builds
from sectorc.cli.terminal import Terminal
from sectorc.frontend.source import Source, read_source
from sectorc.options import BuildOptions, Kernels
from sectorc.progress import silent
from sectorc.reduction import ALLOWED_DEVIATION, Check, Finding, Verdict
from sectorc.result import Result
from sectorc.toolchain import binary


def execute(options: argparse.Namespace, terminal: Terminal) -> int:
    given = options.values | {"--rel": options.rel, "--max-time": options.max_time, "--threads": options.threads}
    warnings: dict[str, None] = {}

    def integrate(source: Source, attempt: int) -> dict[str, Result]:
        arguments = [f"{key}={value}" for key, value in given.items() if value is not None]
        arguments.append(f"--seed={options.seed ^ attempt}")
        builds = Builds(source, BuildOptions(options.strategy, kernels=Kernels.NONE, jobs=options.threads), silent)
        results, _ = binary.results(builds.assign(options.values, arguments, is_scan=False).folders[0], arguments)
        warnings.update(dict.fromkeys(results[0].record["warnings"]))
        return {result.name: result for result in results}

    check = Check(read_source(options.file), options.values, integrate, terminal)
    findings: list[Finding] = []
    width = max(len(str(rule.integral)) for rule in check.rules)
    for finding in check.findings():
        terminal.clear()
        if not (findings or options.json):
            print(f"{'rule':{width}}  {'line':>6}  deviation  precision")
        print(_record(finding) if options.json else _row(finding, width), flush=True)
        findings.append(finding)
    counts = Counter(finding.verdict for finding in findings)
    if not options.json:
        print(f"{counts[Verdict.HOLDS]} hold, {counts[Verdict.FAILS]} fail, {counts[Verdict.NOT_TESTED]} not tested")
    for warning in warnings:
        terminal.tell(f"warning: {warning}")
    if counts[Verdict.NOT_TESTED] == len(findings):
        terminal.tell("warning: no rule could be tested")
    wrong = [finding.rule for finding in findings if finding.verdict is Verdict.FAILS]
    for rule in wrong:
        terminal.tell(
            f"error: {rule.place}: the rule for {rule.integral} is off by more than {ALLOWED_DEVIATION} errors"
        )
    return int(bool(wrong))


def _row(f: Finding, width: int) -> str:
    deviation = "" if f.deviation is None else f"{f.deviation:.2g} σ"
    precision = "" if f.precision is None else f"{f.precision:.0e}"
    remark = f.verdict.value + f": {f.remark}" * bool(f.remark)
    return f"{f.rule.integral!s:{width}}  {f.rule.place.line:>6}  {deviation:>9}  {precision:>9}  {remark}"


def _record(f: Finding) -> str:
    deviation = f.deviation and min(f.deviation, 1e300)
    record = {"rule": str(f.rule.integral), "line": f.rule.place.line, "verdict": f.verdict.value.lower()}
    return json.dumps(record | {"deviation": deviation, "precision": f.precision, "remark": f.remark, "format": 1})

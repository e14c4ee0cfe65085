"""Judge random definitions, and print those that fail: python tests/soundness [KIND ...]"""

import argparse
import json
import sys
from dataclasses import asdict
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from soundness.judge import FAILURES, Verdict
from soundness.runs import KINDS, losses, report, tally, verdicts


def read_options():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="*", help=f"some of {', '.join(KINDS)}; by default all")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--count", type=int, default=25, help="the number of seeds for each kind")
    parser.add_argument("--jobs", type=int, default=1, help="the number of processes")
    parser.add_argument("--seconds", type=float, default=20, help="the processor time for a case")
    parser.add_argument("--all", action="store_true", help="print every case")
    parser.add_argument("--output", type=Path, help="write the verdicts to this JSON file")
    parser.add_argument("--earlier", type=Path, help="list what is lost since this JSON file")
    options = parser.parse_args()
    if unknown := set(options.kinds) - set(KINDS):
        parser.error(f"there is no kind {min(unknown)}")
    return options


def main():
    options = read_options()
    kinds = options.kinds or list(KINDS)
    keys = [(kind, options.first + i) for kind in kinds for i in range(options.count)]
    earlier = json.loads(options.earlier.read_text()) if options.earlier else {}
    found, records, failed = {kind: [] for kind in kinds}, {}, False
    for (kind, seed), verdict in verdicts(keys, options.jobs, options.seconds):
        name = f"{kind} {seed}"
        lost = losses(Verdict(**earlier[name]), verdict) if name in earlier else []
        fails = bool(lost) or verdict.outcome in FAILURES
        if fails or options.all or verdict.outcome == "too slow":
            print(report((kind, seed), verdict), flush=True)
        if lost:
            print(f"# lost: {', '.join(lost)}")
        failed |= fails
        found[kind].append(verdict)
        records[name] = asdict(verdict)
        if options.output:
            options.output.write_text(json.dumps(records))
    for kind, listed in found.items():
        print(f"# {kind}: {tally(listed)}")
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())

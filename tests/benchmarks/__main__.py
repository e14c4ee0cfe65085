"""Run the benchmarks, each in a fresh process, and print a table."""

import argparse
import json
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

import psutil
import pytest

from benchmarks.harness import Bench, benchmarks


def run_here(name, peer):
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder), peer)
        try:
            benchmarks()[name].function(bench)
        except pytest.skip.Exception as reason:
            print(json.dumps({"seconds": None, "notes": [f"skipped: {reason}"]}))
        else:
            print(json.dumps({"seconds": bench.seconds, "notes": bench.notes}))


def run_apart(name, peer):
    """The result, or None after a failed check, and the peak memory of all its processes."""
    command = [sys.executable, __file__, "--here", name, *(["--peer", peer] if peer else [])]
    with tempfile.TemporaryFile() as output:
        process, peak = psutil.Popen(command, stdout=output), 0
        while process.poll() is None:
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            time.sleep(0.2)
        output.seek(0)
        return None if process.returncode else json.loads(output.readlines()[-1]), peak


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("patterns", nargs="*", help="run those whose name contains one of these")
    parser.add_argument("--peer", metavar="PYTHON", help="an interpreter that has ore_algebra")
    parser.add_argument("--here", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.here:
        return run_here(options.here, options.peer)
    failed = False
    print("| Benchmark | Target (s) | Time (s) | Memory (MB) | Notes |\n|---|--:|--:|--:|---|")
    for name, entry in benchmarks().items():
        if options.patterns and not any(pattern in name for pattern in options.patterns):
            continue
        result, peak = run_apart(name, options.peer)
        failed |= result is None
        seconds, notes = (result["seconds"], result["notes"]) if result else (None, ["FAILED"])
        if seconds and entry.seconds and seconds > entry.seconds:
            notes.insert(0, "MISSED")
        cells = (name, entry.seconds or "", f"{seconds:.3g}" if seconds else "", peak >> 20)
        print("|", " | ".join(map(str, (*cells, "; ".join(notes)))), "|", flush=True)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())

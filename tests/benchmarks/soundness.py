"""Random definitions of every kind, against their direct evaluation."""

import os

from soundness.judge import FAILURES
from soundness.runs import KINDS, report, tally, verdicts

from .harness import benchmark

_INPUTS = 3000


@benchmark()
def random_inputs(bench):
    keys = [(kind, seed) for seed in range(_INPUTS) for kind in KINDS][:_INPUTS]
    with bench.timed():
        found = dict(verdicts(keys, os.cpu_count()))
    bench.note(f"{len(found)} inputs: {tally(found.values())}")
    for kind in KINDS:
        bench.note(f"{kind}: {tally([v for key, v in found.items() if key[0] == kind])}")
    failures = [report(key, v) for key, v in found.items() if v.outcome in FAILURES]
    assert not failures, "\n".join(failures)

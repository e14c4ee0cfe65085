"""The checks of the quick benchmarks, against published results. Nothing is timed here."""

import pytest

from benchmarks.harness import Bench, benchmarks


@pytest.mark.parametrize("name", [name for name, entry in benchmarks().items() if entry.is_quick])
def test_published_result(name, tmp_path):
    bench = Bench(tmp_path, jobs=1)
    with bench.catalog:
        benchmarks()[name].function(bench)

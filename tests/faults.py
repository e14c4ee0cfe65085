"""Writers that are killed at random moments. Run as a script, this file is one such writer."""

import random
import signal
import subprocess
import sys
import time
from pathlib import Path

from mellincat.catalog import Catalog

WRITERS = 4


def work(catalog, seed, count):
    """Recover formulas from their moments, in an order that depends on the seed."""
    results = {}
    for i in random.Random(seed).sample(range(count), count):
        formula = f"cf*S[{i % 3 + 1},1,N]/(N+{i // 3 + 1}) + nf*{i + 1}*S[-2,N]"
        source = catalog.add(f"source{i}", formula=formula)
        blind = catalog.add(f"blind{i}", moments=source.moments(1, 120, part="cf")[0].values)
        results[i] = blind.export(what="recurrence"), blind.export()
    return results


def survive_kills(folder, locations, kills):
    """After each kill the catalogue is sound, and at the end it equals an undisturbed one."""
    count, generator = 3 * kills, random.Random(str(folder))
    with Catalog(folder / "undisturbed", jobs=1) as catalog:
        expected = work(catalog, 0, count)
    for number, location in enumerate(locations):
        store = folder / f"store{number}"

        def start(location=location, store=store):
            arguments = [location, store, generator.randrange(10**6), count]
            command = [sys.executable, __file__, *map(str, arguments)]
            return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE)

        writers = [start() for _ in range(WRITERS)]
        try:
            with Catalog(location, store=store, jobs=1) as catalog:
                for kill in range(kills):
                    victim = writers[kill % WRITERS]
                    victim.stdout.readline()  # It is past its imports.
                    time.sleep(generator.uniform(0, 0.3))
                    victim.send_signal(generator.choice([signal.SIGKILL] * 3 + [signal.SIGINT]))
                    errors = victim.communicate()[1]
                    assert victim.returncode < 0 or b"KeyboardInterrupt" in errors, errors
                    assert not catalog.verify()
                    catalog.gc()
                    writers[kill % WRITERS] = start()
                assert work(catalog, 1, count) == expected
        finally:
            for writer in writers:
                writer.kill()
                writer.communicate()


if __name__ == "__main__":
    with Catalog(sys.argv[1], store=Path(sys.argv[2]), jobs=1) as opened:
        print("ready", flush=True)
        while True:
            work(opened, int(sys.argv[3]), int(sys.argv[4]))

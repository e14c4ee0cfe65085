"""Writers that are killed at random moments."""

import multiprocessing
import os
import random
import signal
import time

from mellincat.catalog import Catalog

WRITERS = 4
INTERRUPTED = 130


def work(catalog, seed, count):
    """Recover formulas from their moments, in an order that depends on the seed."""
    results = {}
    for i in random.Random(seed).sample(range(count), count):
        formula = f"cf*S[{i % 3 + 1},1,N]/(N+{i // 3 + 1}) + nf*{i + 1}*S[-2,N]"
        source = catalog.add(f"source{i}", formula=formula)
        blind = catalog.add(f"blind{i}", moments=source.moments(1, 120, part="cf")[0].values)
        results[i] = blind.export(what="recurrence"), blind.export()
    return results


def _keep_working(location, store, seed, count):
    try:
        os.nice(10)  # The checks between the kills should not starve.
        with Catalog(location, store=store, jobs=1) as catalog:
            while True:
                work(catalog, seed, count)
                time.sleep(1)
    except KeyboardInterrupt:
        os._exit(INTERRUPTED)


def _survive(location, store, kills, expected):
    generator = random.Random(str(store))

    def start():
        # Forked writers start at once, so that the kills fall on work and not on imports.
        arguments = location, store, generator.randrange(10**6), len(expected)
        writer = multiprocessing.get_context("fork").Process(target=_keep_working, args=arguments)
        writer.start()
        return writer

    writers = [start() for _ in range(WRITERS)]
    try:
        for kill in range(kills):
            time.sleep(generator.uniform(0.02, 0.3))
            victim = writers[kill % WRITERS]
            # Python drops an interrupt that arrives in a finaliser; a user would press again.
            for _ in range(5):
                if victim.is_alive():
                    os.kill(victim.pid, signal.SIGINT if kill % 5 == 4 else signal.SIGKILL)
                    victim.join(5)
            assert victim.exitcode in (-signal.SIGKILL, INTERRUPTED), victim.exitcode
            with Catalog(location, store=store, jobs=1) as catalog:
                assert not catalog.verify()
                catalog.gc()
            writers[kill % WRITERS] = start()
    finally:
        for writer in writers:
            writer.kill()
            writer.join()
    with Catalog(location, store=store, jobs=1) as catalog:
        assert work(catalog, 1, len(expected)) == expected and not catalog.verify()


def survive_kills(folder, locations, kills):
    """After each kill a catalogue is sound, and at the end it equals an undisturbed one."""
    with Catalog(folder / "undisturbed", jobs=1) as catalog:
        expected = work(catalog, 0, kills)
    for number, location in enumerate(locations):
        _survive(location, folder / f"store{number}", kills, expected)

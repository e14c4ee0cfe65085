"""Start the command line quickly."""

import gc


def launch() -> None:
    # Loading the libraries makes many long-lived objects; scanning them for cycles, then and
    # again at exit, would take longer than answering from the catalogue does.
    gc.disable()
    from .. import catalog  # noqa: F401
    from .main import main

    gc.freeze()
    # Expression trees have no cycles either, and a large one has millions of nodes.
    gc.set_threshold(100_000)
    gc.enable()
    main()

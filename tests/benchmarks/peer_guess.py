"""Time ore_algebra's guess on a file of lines `N value`. It runs in the peer's interpreter."""

import contextlib
import importlib
import json
import sys
import time
from pathlib import Path

for module in ("sage.all", "sage.all__sagemath_symbolics", "sage.all__sagemath_modules"):
    with contextlib.suppress(ImportError):
        importlib.import_module(module)

from ore_algebra import OreAlgebra, guess  # noqa: E402
from sage.rings.integer_ring import ZZ  # noqa: E402
from sage.rings.rational_field import QQ  # noqa: E402

values = [QQ(line.split()[1]) for line in Path(sys.argv[1]).read_text().splitlines()]
start = time.perf_counter()
operator = guess(values, OreAlgebra(ZZ["n"], "Sn"))
print(json.dumps({"seconds": time.perf_counter() - start, "order": int(operator.order())}))

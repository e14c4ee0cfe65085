"""Draw provenance as SVG: artifacts and the runs between them, from left to right."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter
from html import escape
from typing import Any

_WIDTH, _HEIGHT, _GAP_X, _GAP_Y = 128, 36, 26, 10
_MOST_RUNS = 150
# Chunks of moments and the relations of a reduction would crowd out the route to the result.
_MINOR_STEPS = ("moments", "relations")


def provenance_svg(trace: Mapping[str, Any]) -> str:
    """The graph of what `Quantity.why` returns."""
    source = trace["definition"]
    boxes = {source: ("given", "definition", trace["source"])}
    needs: defaultdict[str, set[str]] = defaultdict(set, {source: set()})
    splits = [
        run["output"]["digest"]
        for run in trace["runs"]
        if run["output"] and run["step"] in ("split", "combine")
    ]
    for result in trace["results"]:
        boxes[result["sequence"]] = ("part", "part", result["part"])
        needs[result["sequence"]].add(splits[-1] if splits else source)
    runs = {
        run["run"]: run
        for group in (trace, *trace["results"])
        for run in group["runs"]
        if run["step"] not in _MINOR_STEPS
    }
    for run in list(runs.values())[:_MOST_RUNS]:
        node = f"run {run['run']}"
        boxes[node] = (
            "run" if run["output"] else "failed",
            run["step"],
            f"{run['wall_seconds']:.2f} s",
        )
        inputs = [given for given in run["inputs"].values() if given["type"] != "relations"]
        for artifact in (*inputs, *filter(None, [run["output"]])):
            boxes.setdefault(
                artifact["digest"],
                ("artifact", artifact["type"].replace("_", " "), artifact["digest"][:10]),
            )
        needs[node] |= {given["digest"] for given in inputs}
        needs[run["output"]["digest"] if run["output"] else node] |= (
            {node} if run["output"] else set()
        )
    for child, parent in trace["contained"]:
        if child in boxes and parent in boxes and not needs[child]:
            needs[child].add(parent)
    return _drawn(
        boxes, {node: {n for n in needs[node] if n in boxes and n != node} for node in boxes}
    )


def _drawn(boxes: Mapping[str, tuple[str, str, str]], needs: dict[str, set[str]]) -> str:
    while True:
        try:
            order = list(TopologicalSorter(needs).static_order())
            break
        except CycleError as error:
            # A step can give back the content that it was given.
            needs[error.args[1][1]].discard(error.args[1][0])
    column: dict[str, int] = {}
    for node in order:
        column[node] = max((column[n] + 1 for n in needs[node]), default=0)
    place: dict[str, tuple[int, int]] = {}
    for index in range(max(column.values()) + 1):
        wish = {
            n: min((place[m][1] for m in needs[n]), default=0) for n in boxes if column[n] == index
        }
        y = 0
        for node in sorted(wish, key=wish.__getitem__):
            y = max(y, wish[node])
            place[node], y = (index * (_WIDTH + _GAP_X), y), y + _HEIGHT + _GAP_Y
    shapes = []
    for node, (x, y) in place.items():
        for x0, y0 in (place[n] for n in sorted(needs[node])):
            start, end = f"{x0 + _WIDTH},{y0 + _HEIGHT // 2}", f"{x},{y + _HEIGHT // 2}"
            shapes.append(
                f'<path d="M{start} C{x0 + _WIDTH + _GAP_X},{y0 + _HEIGHT // 2} '
                f'{x - _GAP_X},{y + _HEIGHT // 2} {end}"/>'
            )
    for node, (x, y) in place.items():
        style, title, detail = boxes[node]
        shapes.append(
            f'<g class="{style}" transform="translate({x},{y})"><title>{escape(detail)}</title>'
            f'<rect width="{_WIDTH}" height="{_HEIGHT}" rx="{16 if style in ("run", "failed") else 3}"/>'
            f'<text x="{_WIDTH // 2}" y="15">{escape(title[:20])}</text>'
            f'<text class="detail" x="{_WIDTH // 2}" y="29">{escape(detail[:20])}</text></g>'
        )
    width, height = (
        max(position[k] for position in place.values()) + size + 2
        for k, size in enumerate((_WIDTH, _HEIGHT))
    )
    return (
        f'<svg class="graph" role="img" aria-label="Provenance" width="{width}" height="{height}" '
        f'viewBox="-1 -1 {width} {height}">{"".join(shapes)}</svg>'
    )

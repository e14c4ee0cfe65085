"""A quantity of the catalogue, and what can be asked of it."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..compute.errors import InputError, NoResultError, Reason
from ..compute.formats.printer import Printer
from ..compute.sequences.monomial import Monomial
from ..compute.sequences.results import Unsolved
from .artifacts import Artifact
from .registry import Entry, Parts
from .results import GuessResult, MomentsResult, SolveResult
from .solving import Method, Outcome

if TYPE_CHECKING:
    from .analytic import Asymptotics
    from .numbers import Value
    from .services import Services


_LAST_SUMMED_DIRECTLY = 12


@dataclass(frozen=True)
class Selection:
    """The chosen parts of one quantity, and the order in ep below which they are all of them."""

    name: str
    sequences: dict[Monomial, Artifact]
    known_below: float


class Quantity:
    """One revision of a named quantity; get it from `Catalog[name]`.

    `part` picks the coefficient of one monomial, such as "ca*cf^2*z3". `through` is the highest
    power of ep: by default all that truncated input determines, and 0 for exact input. For a
    coupled system, each method runs over all its unknowns.
    """

    def __init__(self, services: Services, entry: Entry) -> None:
        self._services, self._entry = services, entry
        self.name, self.kind, self.citation, self.note = (
            entry.name,
            entry.kind,
            entry.citation,
            entry.note,
        )
        self.revision = entry.number

    def __repr__(self) -> str:
        return f"<Quantity {self.name}@{self.revision}>"

    def _parts(self, entries: list[Entry], through: int | None, last: int | None) -> list[Parts]:
        """A definite sum gives its moments up to `last` directly, if they are few or it has no solution."""
        registry = self._services.registry
        if last is None or registry.style(self._entry) != "sum":
            return registry.parts(entries, through)
        if last > _LAST_SUMMED_DIRECTLY:
            with suppress(NoResultError):
                return registry.parts(entries, through)
        return [registry.first_moments(self._entry, last, through)]

    def _select(
        self, part: str | None, through: int | None, last: int | None = None
    ) -> list[Selection]:
        services = self._services
        wanted = None if part is None else Monomial.parse(part)
        entries = services.registry.members(self._entry)
        found = self._parts(entries, through, last)
        if wanted and through is None and not all(parts.reaches(wanted.ep) for parts in found):
            through = wanted.ep
            found = self._parts(entries, through, last)
        selections = []
        for entry, parts in zip(entries, found, strict=True):
            if parts.known_below == -math.inf:
                hint = "; its recurrence needs none: export --what recurrence" * (
                    services.registry.style(entry) == "integral"
                )
                raise InputError(f"{entry.name} is not determined: {parts.obstacle}{hint}")
            if not parts.reaches(through):
                raise InputError(
                    f"{entry.name} is determined through "
                    f"ep^{int(parts.known_below) - 1} only; {parts.obstacle}"
                )
            digests = parts.digests()
            kept = {m: d for m, d in digests.items() if through is None or m.ep <= through}
            is_whole = through is None or (parts.known_below == math.inf and kept == digests)
            known_below = parts.known_below if is_whole or through is None else through + 1
            if wanted is not None:
                kept, known_below = {m: d for m, d in kept.items() if m == wanted}, math.inf
            sequences = {m: services.engine.artifacts.get(digest) for m, digest in kept.items()}
            selections.append(Selection(entry.name, sequences, known_below))
        if wanted is not None and not any(selection.sequences for selection in selections):
            labels = dict.fromkeys(str(m) for parts in found for m in parts.digests())
            raise InputError(
                f"{self.name} has no part {wanted}; its parts are {', '.join(labels) or 'none'}"
            )
        return selections

    def _single(self, part: str | None, through: int | None, last: int | None = None) -> Selection:
        if self._entry.is_system:
            names = ", ".join(entry.name for entry in self._services.registry.members(self._entry))
            raise InputError(f"{self.name} is a system; pick one of {names}")
        return self._select(part, through, last)[0]

    def parts(self, through: int | None = None) -> list[str]:
        """The monomials whose coefficients are not zero."""
        return [str(monomial) for monomial in self._single(None, through).sequences]

    def moments(
        self,
        first: int | None = None,
        last: int | None = None,
        *,
        part: str | None = None,
        through: int | None = None,
    ) -> list[MomentsResult]:
        """The exact moments from N = first to last, by default all of a table or the first ten.

        Of a sequence known at even or odd N only, those are given. Beyond the end of a table,
        a stored closed form or recurrence continues it, and the result says `guessed`.
        """
        selection = self._single(part, through, last)
        if not selection.sequences:
            return []
        sources = [sequence.value for sequence in selection.sequences.values()]
        start, step = (
            max(source.first for source in sources),
            max(source.step for source in sources),
        )
        first = start if first is None else first
        ends = [source.last for source in sources if source.last is not None]
        last = min(ends, default=first + 9 * step) if last is None else last
        if not 0 <= first <= last:
            raise InputError(f"the range of N from {first} to {last} is empty or negative")
        arguments = range(first + (start - first) % step * (first < last), last + 1, step)
        served = {m: self._continuation(s, arguments) for m, s in selection.sequences.items()}
        found = self._services.moments.values(
            [sequence for sequence, _ in served.values()], arguments
        )
        return [
            MomentsResult(
                self.name,
                str(m),
                cached,
                exact=dict(zip(arguments, values, strict=True)),
                evidence=evidence,
                known_below=selection.known_below,
            )
            for (m, (_, evidence)), (values, cached) in zip(served.items(), found, strict=True)
        ]

    def _continuation(self, sequence: Artifact, arguments: range) -> tuple[Artifact, str]:
        """The sequence itself, or a guess at it where that is needed to reach the arguments."""
        last, solver = sequence.value.last, self._services.solver
        if last is not None and arguments[-1] > last:
            if solution := solver.stored_solution(sequence):
                return solution.child("form"), "guessed"
            if guess := solver.stored_guess(sequence):
                return guess.child("sequence"), "guessed"
        return sequence, str(sequence.value.evidence)

    def value(
        self,
        n: int | str | complex | Fraction,
        *,
        digits: int | None = None,
        parity: str | None = None,
        values: Mapping[str, int | str | Fraction] | None = None,
        part: str | None = None,
        through: int | None = None,
    ) -> Value:
        """The exact value at an integer N, or with `digits` a decimal at any complex N.

        The closed form is continued from the "even" or "odd" integers: by default from those
        that N or the given moments lie on, and else from the even ones. `values` fixes symbols.
        """
        from .numbers import value_at

        with self._services.engine.tally() as tally:
            value = value_at(self, n, digits, parity, values or {}, part, through)
        return replace(value, cached=not tally.computed and digits is None)

    def evaluator(
        self,
        values: Mapping[str, int | str | Fraction] | None = None,
        *,
        parity: str | None = None,
        part: str | None = None,
        through: int | None = None,
    ) -> Callable[[Any], Any]:
        """A fast function from numpy arrays of complex N to values in double precision."""
        from .numbers import array_evaluator

        return array_evaluator(self, values or {}, parity, part, through)

    def series(
        self,
        x: int | str | complex | Fraction,
        *,
        digits: int = 15,
        values: Mapping[str, int | str | Fraction] | None = None,
        part: str | None = None,
        through: int | None = None,
    ) -> Value:
        """The sum over N of F(N) x^N, from the moments. It needs no closed form."""
        from .numbers import series_at

        return series_at(self, x, digits, values or {}, part, through)

    def growth(
        self, *, part: str | None = None, through: int | None = None
    ) -> list[dict[str, Any]]:
        """For each part, the growths that its recurrence allows, and the one its moments show."""
        from .numbers import growths

        return growths(self, part, through)

    def asymptotics(
        self,
        order: int,
        *,
        all_scales: bool = False,
        part: str | None = None,
        through: int | None = None,
    ) -> Asymptotics:
        """The expansion at large N through 1/N^order.

        Terms that are exponentially smaller than its remainder are left out, unless `all_scales`.
        """
        from .analytic import asymptotics

        return asymptotics(self, order, all_scales, part, through)

    def plot(
        self,
        path: str | Path,
        *,
        first: int | None = None,
        last: int = 60,
        order: int = 2,
        values: Mapping[str, int | str | Fraction] | None = None,
        part: str | None = None,
        through: int | None = None,
    ) -> None:
        """Draw the moments beside their expansion through 1/N^order, as PNG, SVG or PDF."""
        from .plots import plot

        plot(self, Path(path), first, last, order, values or {}, part, through)

    def plan(self, through: int | None = None) -> dict[str, Any]:
        """What each integral below this one must supply, and what of that the catalogue holds."""
        from .planning import plan

        return plan(self._services, self._entry, through or 0)

    def uncouple(
        self,
        unknown: str | None = None,
        *,
        method: str = "gauss",
        at_ep_zero: bool = False,
        remove_common_factor: bool = False,
    ) -> dict[str, Any]:
        """A scalar equation for one unknown of a system; by default for the cheapest one."""
        from .planning import uncouple

        return uncouple(
            self._services, self._entry, unknown, method, at_ep_zero, remove_common_factor
        )

    def guess(
        self,
        *,
        part: str | None = None,
        through: int | None = None,
        max_moments: int | None = None,
        max_order: int | None = None,
    ) -> list[GuessResult]:
        """The recurrence of least order of each part, from its moments alone."""
        if any(bound is not None and bound < 1 for bound in (max_moments, max_order)):
            raise InputError("the bounds on moments and order must be positive")
        results = []
        for selection in self._select(part, through):
            for monomial, sequence in selection.sequences.items():
                with self._services.engine.tally() as tally:
                    try:
                        details: dict[str, Any] = {
                            "_guess": self._services.solver.guess(sequence, max_moments, max_order)
                        }
                    except NoResultError as error:
                        details = {"reason": error.reason, "message": str(error)}
                results.append(
                    GuessResult(selection.name, str(monomial), not tally.computed, **details)
                )
        return results

    def solve(
        self,
        *,
        part: str | None = None,
        through: int | None = None,
        method: str = "auto",
        prove: bool = False,
    ) -> list[SolveResult]:
        """The closed form of each part. `method` is "auto", "fast" (the fit) or "general".

        With `prove`, a part that can only be guessed counts as not solved.
        """
        if method not in tuple(Method):
            raise InputError(f"there is no method {method!r}; the methods are {', '.join(Method)}")
        if prove:
            self._services.registry.parts(
                self._services.registry.members(self._entry), through, prove=True
            )
        chosen = [
            (s.name, m, seq) for s in self._select(part, through) for m, seq in s.sequences.items()
        ]
        outcomes = self._services.solver.solve(
            [sequence for _, _, sequence in chosen], Method(method)
        )
        if prove:
            unproved = Outcome(
                None, Unsolved(Reason.NOT_FOUND, "no proof: the closed form is only a guess")
            )
            outcomes = [
                unproved if o.solution and o.solution.document["surplus"] is not None else o
                for o in outcomes
            ]
        return [
            SolveResult(
                name,
                str(m),
                outcome.cached,
                **vars(outcome.unsolved) if outcome.unsolved else {},
                _sequence=sequence,
                _outcome=outcome,
            )
            for (name, m, sequence), outcome in zip(chosen, outcomes, strict=True)
        ]

    def export(
        self,
        format: str = "mathematica",
        *,
        what: str = "closed-form",
        part: str | None = None,
        through: int | None = None,
        first: int | None = None,
        last: int | None = None,
        order: int | None = None,
        parity: str | None = None,
        depth: int = 2,
    ) -> str:
        """One result as "form", "mathematica", "latex", "sympy" or "json".

        `what` is "closed-form", "recurrence", "moments" (from `first` to `last`), "asymptotics"
        (through 1/N^order), "x-space", or "structural" (relations of sums up to `depth`).
        """
        from .exports import Request, export

        return export(self, format, what, Request(part, through, first, last, order, parity, depth))

    def to_sympy(self, *, through: int | None = None) -> Any:
        """The closed form as a SymPy expression in the integer symbol N."""
        from ..compute.formats.notations import SympyPrinter
        from .exports import formula_terms
        from .results import sympy_expression

        printer, selection = SympyPrinter(), self._single(None, through)
        terms = formula_terms(
            printer, self.solve(through=through), False, selection.known_below, " "
        )
        return sympy_expression(printer.add(terms))

    def _repr_latex_(self) -> str | None:
        """Jupyter shows a quantity that is already solved as its formula."""
        summary = self.show()
        is_solved = summary["parts"] and all(part["state"] == "solved" for part in summary["parts"])
        return (
            "\n".join(line for line in self.export("latex").split("\n") if line[:1] != "%")
            if is_solved
            else None
        )

    def show(self, *, part: str | None = None) -> dict[str, Any]:
        """The description, the revisions and the state of each part. Computes nothing."""
        from .queries import describe

        summary = describe(self._services, self._entry)
        if part is not None:
            summary["parts"] = [
                p for p in summary["parts"] if p["part"] == str(Monomial.parse(part))
            ]
            if not summary["parts"]:
                raise InputError(f"{self.name} has no part {part}")
        return summary

    def why(self, *, part: str | None = None) -> dict[str, Any]:
        """Every run behind the stored results, with inputs, versions and costs."""
        from .provenance import explain

        return explain(
            self._services, self._entry, None if part is None else str(Monomial.parse(part))
        )


def value_text(
    printer: Printer, results: Sequence[MomentsResult], n: int, is_part: bool, known_below: float
) -> str:
    """The value of a quantity, or of the one part that was asked for, at one N."""
    numbers = {
        Monomial() if is_part else Monomial.parse(r.part): r.exact[n] for r in results if r.exact
    }
    return printer.value(numbers, known_below)

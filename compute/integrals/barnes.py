"""One-fold Mellin-Barnes integrals as sums of residues.

The straight contour is taken at an ep for which it separates the left from the right poles. The
sum over all poles on one side is then the integral, and is its continuation to ep = 0. If no ep
separates them, the contour is taken as it lies at ep = 0.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

from ..asymptotics.expansion import DivergenceError
from ..errors import InputError, PoleError, UnsupportedError
from ..expand.sums import iterator_parts
from ..summation.forms import Form, Number, form_at, to_fmpq, to_number
from ..summation.trees import form_of, form_tree, number_tree, polynomial, power_tree
from ..syntax.tree import MINUS_ONE, Node, call, integer, negated, plus, reciprocal, symbol, times

_INDEX = Form.variable(1)


def is_barnes(node: Node) -> bool:
    return (
        node.head == "Integrate"
        and len(node.args) > 1
        and {"I", "Infinity"} <= node.args[1].symbols
    )


@dataclass(frozen=True)
class _Integrand:
    """outside * base^sigma * prod Gamma(form)^e, with sigma as variable 1."""

    outside: tuple[Node, ...]
    base: Number
    gammas: tuple[tuple[Form, int], ...]

    def reflected(self) -> _Integrand:
        gammas = tuple((form_at(form, _INDEX.times(-1)), e) for form, e in self.gammas)
        return _Integrand(self.outside, to_number(1 / to_fmpq(self.base)), gammas)

    def decays_to_the_right(self) -> bool:
        balance = sum(form.slopes[1] * e for form, e in self.gammas)
        size = max(self.base, -self.base) * math.prod(
            Fraction(abs(f.slopes[1])) ** (f.slopes[1] * e) for f, e in self.gammas
        )
        return balance < 0 or (balance == 0 and size <= 1)


def replace_barnes_integrals(tree: Node) -> Node:
    """Each integral becomes 2 Pi I times sums, and that factor has to cancel."""

    def rule(node: Node) -> Node | None:
        factors = node.args if node.head == "Times" else (node,)
        if not any(map(is_barnes, factors)):
            return None
        flat = [piece for factor in factors for piece in _factors(factor, 1)]
        units = sum(e for factor, e in flat if factor.text == "I") + sum(
            is_barnes(f) for f, _ in flat
        )
        if units % 2:
            raise UnsupportedError(
                "a Mellin-Barnes integral needs its factor 1/(2*Pi*I)", node.line
            )
        pieces = [
            times(integer(2), symbol("Pi"), _residue_sum(f))
            if is_barnes(f)
            else power_tree(f.rewritten(rule), e)
            for f, e in flat
            if f.text != "I"
        ]
        return _without_cancelling_pi(times(integer((-1) ** (units // 2 % 2)), *pieces))

    return tree.rewritten(rule)


def _factors(node: Node, exponent: int) -> Iterator[tuple[Node, int]]:
    if node.head == "Times":
        for factor in node.args:
            yield from _factors(factor, exponent)
    elif node.head == "Power" and node.args[1].head == "#integer" and len(node.args[1].text) < 4:
        yield from _factors(node.args[0], exponent * int(node.args[1].text))
    else:
        yield node, exponent


def _without_cancelling_pi(node: Node) -> Node:
    flat = list(_factors(node, 1))
    power = sum(e for factor, e in flat if factor.text == "Pi")
    return times(
        *(power_tree(f, e) for f, e in flat if f.text != "Pi"),
        *([power_tree(symbol("Pi"), power)] if power else []),
    )


def _read(node: Node) -> tuple[_Integrand, Number]:
    body, name, lower, upper = iterator_parts(node)
    if "Integrate" in body.heads():
        raise UnsupportedError("only one-fold Mellin-Barnes integrals are evaluated", node.line)
    ends = [
        form_of(polynomial(end.substituted({"I": integer(1)}), {"Infinity": 1}))
        for end in (lower, upper)
    ]
    if not (
        ends[0]
        and ends[1]
        and ends[0].slopes[1] < 0 < ends[1].slopes[1]
        and ends[0].offset == ends[1].offset
    ):
        raise InputError(
            "the contour must run from c - I*Infinity to c + I*Infinity, with a rational c",
            node.line,
        )
    names = {"N": 0, name: 1}
    outside, base, gammas = [], Fraction(1), []
    for factor, exponent in _factors(body, 1):
        forms = [form_of(polynomial(argument, names)) for argument in factor.args]
        linear = form_of(polynomial(factor, names))
        if name not in factor.symbols:
            outside.append(power_tree(factor, exponent))
        elif factor.head in ("Gamma", "Factorial") and forms[0]:
            gammas.append((forms[0].plus(int(factor.head == "Factorial")), exponent))
        elif linear:
            # A pole of 1/(sigma + a) counts as a left one unless the contour says otherwise.
            gammas += [(linear.plus(1), exponent), (linear, -exponent)]
        elif (
            factor.head == "Power"
            and forms[0]
            and forms[1]
            and forms[0].is_constant()
            and not forms[0].ep_slope
            and forms[0].offset > 0
        ):
            base *= Fraction(forms[0].offset) ** (forms[1].slopes[1] * exponent)
            outside.append(
                call("Power", factor.args[0], form_tree(form_at(forms[1], Form()).times(exponent)))
            )
        else:
            raise UnsupportedError(
                f"{str(factor)[:40]} is no Gamma function or power of a positive number",
                factor.line,
            )
    if sum(abs(form.slopes[1]) * e for form, e in gammas) <= 0:
        raise DivergenceError(
            "the Mellin-Barnes integrand does not fall exponentially along the contour"
        )
    return _Integrand(tuple(outside), base, tuple(gammas)), ends[0].offset


def _separating_ep(integrand: _Integrand, contour: Number) -> Number:
    """An ep at which every Gamma function above has an argument of positive real part, or else 0."""
    lower, upper = Fraction(-(10**6)), Fraction(10**6)
    for form, exponent in integrand.gammas:
        value = form.offset + form.slopes[1] * contour
        if exponent > 0 and form.slopes[0] < 0:
            raise UnsupportedError("the poles of the integrand cross the contour as N grows")
        if exponent > 0 and form.ep_slope:
            bound = Fraction(-value) / form.ep_slope
            lower, upper = (
                (max(lower, bound), upper) if form.ep_slope > 0 else (lower, min(upper, bound))
            )
    if lower < 0 < upper or lower >= upper:
        return 0
    return (
        (lower + min(upper, lower + 1)) / 2 if lower >= 0 else (upper + max(lower, upper - 1)) / 2
    )


def _residue_sum(node: Node) -> Node:
    """The integral over 2 Pi I."""
    integrand, contour = _read(node)
    ep = _separating_ep(integrand, contour)
    if not integrand.decays_to_the_right():
        integrand, contour = integrand.reflected(), -contour
    families: defaultdict[Form, list[Form]] = defaultdict(list)
    finite, skipped = [], []
    for form, exponent in integrand.gammas:
        slope = form.slopes[1]
        if exponent > 0 and form.slopes[0] % slope:
            raise UnsupportedError("the poles of the integrand move by fractions as N grows")
        # The poles lie at first + m / |slope| for slope < 0, and at first - m / slope otherwise.
        first = Form(
            (-form.slopes[0] // slope, *(0,) * (len(form.slopes) - 1)),
            Fraction(-form.offset) / slope,
            Fraction(-form.ep_slope) / slope,
        )
        for r in range(abs(slope)) if exponent > 0 else ():
            start = first.plus(Fraction(-r, slope))
            distance = start.offset + start.ep_slope * ep - contour
            crossed = max(0, math.ceil(distance if slope > 0 else -distance))
            if crossed and start.slopes[0]:
                raise UnsupportedError("the contour passes between poles that move with N")
            if (
                distance.denominator == 1
                and distance * slope >= 0
                and _order_at(integrand, start.plus(-distance)) > 0
            ):
                raise PoleError("a pole of the integrand lies on the contour")
            if slope < 0:
                families[Form(offset=start.shift_class().offset, ep_slope=start.ep_slope)].append(
                    start.plus(crossed)
                )
                skipped += [start.plus(m) for m in range(crossed)]
            else:
                finite += [start.plus(-m) for m in range(crossed)]
    if (separated := _first_lemma(integrand)) is not None:
        crossings = [negated(_residue(integrand, p, p)) for p in dict.fromkeys(finite)]
        crossings += [_residue(integrand, p, p) for p in dict.fromkeys(skipped)]
        return times(*integrand.outside, plus(separated, *crossings))
    sums = [_family(integrand, starts) for starts in families.values()]
    covered = [point for point in dict.fromkeys(finite) if not _is_in(point, families)]
    return negated(
        times(
            *integrand.outside,
            plus(*sums, *(_residue(integrand, point, point) for point in covered)),
        )
    )


def _first_lemma(integrand: _Integrand) -> Node | None:
    """Barnes' first lemma, which also holds where the series of residues diverges."""
    forms = [form for form, e in integrand.gammas for _ in range(e)]
    left, right = ([form_at(f, Form()) for f in forms if f.slopes[1] == s] for s in (1, -1))
    if (
        integrand.base != 1
        or (len(left), len(right)) != (2, 2)
        or sum(abs(e) for _, e in integrand.gammas) != 4
    ):
        return None
    total = left[0].plus(left[1]).plus(right[0]).plus(right[1])
    above = (call("Gamma", form_tree(a.plus(b))) for a in left for b in right)
    return times(*above, reciprocal(call("Gamma", form_tree(total))))


def _is_in(point: Form, families: dict[Form, list[Form]]) -> bool:
    starts = families.get(Form(offset=point.shift_class().offset, ep_slope=point.ep_slope), [])
    return any(not start.slopes[0] and start.offset <= point.offset for start in starts)


def _order_at(integrand: _Integrand, point: Form) -> int:
    return sum(e for form, e in integrand.gammas if _is_pole(form_at(form, point)))


def _is_pole(argument: Form) -> bool:
    """Whether Gamma is infinite there; an argument with N is judged at large N."""
    return argument.is_integral() and (argument.slopes[0], argument.offset) <= (0, 0)


def _family(integrand: _Integrand, starts: Sequence[Form]) -> Node:
    """The residues at the points start + m, in runs along which the same factors are singular."""
    first = min(starts)
    breaks = {first}
    for form, _ in integrand.gammas:
        at_first, slope = form_at(form, first), form.slopes[1]
        if at_first.is_integral():
            if at_first.slopes[0] % slope:
                raise UnsupportedError("the poles of the integrand move by fractions as N grows")
            steps = math.ceil(Fraction((slope > 0) - at_first.offset, slope))
            breaks.add(first.plus(Form.variable(0).times(-at_first.slopes[0] // slope)).plus(steps))
    ordered = sorted(point for point in breaks if point >= first)
    if any(a.offset > b.offset for a, b in zip(ordered, ordered[1:], strict=False)):  # noqa: RUF007
        raise UnsupportedError("the order of the poles changes with N")
    runs = []
    for start, end in zip(ordered, [*ordered[1:], None], strict=True):
        upper = (
            symbol("Infinity")
            if end is None
            else form_tree(
                Form(end.slopes, int(end.offset - start.offset - 1)).minus(Form(start.slopes))
            )
        )
        if _order_at(integrand, start) > 0:
            summand = _residue(integrand, start.plus(_INDEX), start)
            runs.append(call("Sum", summand, call("List", symbol("k1"), integer(0), upper)))
    return plus(*runs)


def _residue(integrand: _Integrand, point: Form, witness: Form) -> Node:
    """The residue at `point`, where the same factors are singular as at `witness`.

    Near a pole, Gamma(-m + d) = (-1)^m / (m! d) * Gamma(1 + d) Gamma(1 - d) m! / Gamma(m + 1 - d).
    """
    order = _order_at(integrand, witness)
    if order <= 0:
        return integer(0)
    leading = (
        [call("Power", number_tree(integrand.base), form_tree(point))]
        if integrand.base != 1
        else []
    )
    logarithm: list[list[Node]] = [[] for _ in range(order)]
    if order > 1 and integrand.base != 1:
        logarithm[1].append(call("Log", number_tree(integrand.base)))
    for form, exponent in integrand.gammas:
        argument, slope = form_at(form, point), form.slopes[1]
        regular = [(argument, slope, exponent)]
        if _is_pole(form_at(form, witness)):
            leading += [
                call("Power", MINUS_ONE, form_tree(argument.times(exponent))),
                power_tree(integer(slope), -exponent),
            ]
            regular = [
                (Form(offset=1), slope, exponent),
                (Form(offset=1), -slope, exponent),
                (argument.times(-1).plus(1), -slope, -exponent),
            ]
        for at, step, power in regular:
            leading.append(power_tree(call("Gamma", form_tree(at)), power))
            for k in range(1, order):
                logarithm[k].append(
                    times(
                        number_tree(Fraction(power * step**k, math.factorial(k))),
                        _polygamma(k - 1, at),
                    )
                )
    series = [integer(1)]
    for k in range(1, order):
        terms = (times(integer(j), plus(*logarithm[j]), series[k - j]) for j in range(1, k + 1))
        series.append(times(plus(*terms), reciprocal(integer(k))))
    return times(*leading, series[-1])


def _polygamma(order: int, argument: Form) -> Node:
    """In harmonic sums where the argument is an integer, which telescoping can then handle."""
    if not argument.is_integral():
        if argument.slopes[1] < 0:
            raise UnsupportedError(
                "multiple poles beside a Gamma function of falling argument are not summed"
            )
        return call("PolyGamma", integer(order), form_tree(argument))
    constant = call("PolyGamma", integer(order), integer(1))
    partial = call("S", integer(order + 1), form_tree(argument.plus(-1)))
    return plus(constant, times(integer((-1) ** order * math.factorial(order)), partial))

"""Spell linear equations with coefficients in N or x, and ep, in Mathematica syntax."""

from collections.abc import Mapping, Sequence

from flint import fmpq, fmpq_mpoly

from ..arith.bivariate import Bivariate
from .printer import Power, Printer


def polynomial_terms(printer: Printer, poly: fmpq_mpoly, names: Sequence[str]) -> list[str]:
    return [
        printer.term(c, [(name, int(k)) for name, k in zip(names, degrees, strict=True) if k])
        for degrees, c in poly.terms()
    ]


def _factored(
    printer: Printer, poly: fmpq_mpoly, variable: str, sign: int
) -> tuple[fmpq, list[Power]]:
    scale, factors = poly.factor()
    powers = []
    for factor, exponent in factors:
        terms = polynomial_terms(printer, factor, (variable, "ep"))
        powers.append(
            (printer.bracket(printer.add(terms)) if len(terms) > 1 else terms[0], sign * exponent)
        )
    return scale**sign, sorted(powers, key=lambda power: (len(power[0]), power[0]))


def linear_form(terms: Mapping[tuple[str, int], Bivariate], is_differential: bool) -> str:
    """The sum of coefficient * f[N + k], or of coefficient times the k-th derivative of f[x]."""
    printer, variable = Printer(), "x" if is_differential else "N"
    spelled = []
    for (name, k), coefficient in sorted(terms.items(), key=lambda item: item[0]):
        if is_differential:
            function = f"D[{name}[x],{{x,{k}}}]" if k else f"{name}[x]"
        else:
            function = f"{name}[N{k:+}]" if k else f"{name}[N]"
        above, below = (
            _factored(printer, coefficient.num, variable, 1),
            _factored(printer, coefficient.den, variable, -1),
        )
        spelled.append(printer.term(above[0] * below[0], [*above[1], (function, 1), *below[1]]))
    return printer.add(spelled)

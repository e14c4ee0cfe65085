"""Random systems, and their solutions over Q(ep) by plain elimination."""

from dataclasses import dataclass
from fractions import Fraction

from flint import fmpq_poly


class InEp:
    """A rational function of ep."""

    def __init__(self, num, den=1):
        num, den = fmpq_poly(num), fmpq_poly(den)
        common = num.gcd(den) * den.leading_coefficient()
        self.num, self.den = num // common, den // common

    def __bool__(self):
        return bool(self.num)

    def __add__(self, other):
        other = _lifted(other)
        return InEp(self.num * other.den + other.num * self.den, self.den * other.den)

    def __mul__(self, other):
        other = _lifted(other)
        return InEp(self.num * other.num, self.den * other.den)

    def __pow__(self, k):
        return InEp(self.num**k, self.den**k) if k >= 0 else InEp(self.den, self.num) ** -k

    def __neg__(self):
        return self * -1

    def __sub__(self, other):
        return self + -other

    def __rsub__(self, other):
        return -self + other

    def __truediv__(self, other):
        return self * _lifted(other) ** -1

    __radd__, __rmul__ = __add__, __mul__


def _lifted(value):
    return value if isinstance(value, InEp) else InEp(value)


EP = InEp([0, 1])
_IN_N = ["1", "-1", "2", "N+1", "N+2+ep", "1+ep", "ep", "N-3+ep", "N-2", "ep*(N+1)", "N-7", "ep^2"]
_IN_X = ["1", "x", "1-x", "x+ep", "ep", "2", "-1", "3+ep", "1+ep*x", "x^2", "x*(1-x)", "4", "ep*x"]
_SIDES = {
    "N": ["0", "0", "1", "2^N", "ep^3", "1/(N+1+ep)", "1/(1+ep)", "1/(N-4)"],
    "x": ["0", "0", "1", "ep^5", "x", "x^2/ep"],
}
_VALUES = ["0", "1", "2", "1/ep", "1+ep", "ep^4", "1/(1-ep)"]


def evaluated(text, **values):
    """The value of one of the texts above, with rational numbers kept exact."""
    return _lifted(eval(f"one*{text}".replace("^", "**"), {"ep": EP, "one": InEp(1), **values}))


def _in_x(text):
    """The coefficients of a polynomial of degree at most 2."""
    low, middle, high = (evaluated(text, x=InEp(x)) for x in (-1, 0, 1))
    return [middle, (high - low) / 2, (high + low) / 2 - middle]


@dataclass
class RandomSystem:
    """Each equation maps (unknown, shift or derivative) to a coefficient, and has a right side."""

    variable: str
    unknowns: list
    equations: list
    initial: dict

    @staticmethod
    def drawn(generator):
        variable, size = generator.choice("Nx"), generator.choice([1, 1, 2, 2, 3])
        unknowns, pool = list("fgh"[:size]), _IN_N if variable == "N" else _IN_X
        equations, initial = [], {}
        start = generator.choice([0, 0, 0, 2]) if variable == "N" else 0
        for name in unknowns:
            order = generator.choice([1, 1, 2] if size < 3 else [1])
            keys = [(name, k) for k in range(order + 1)]
            keys += [(u, k) for u in unknowns for k in (0, 1) if generator.random() < 0.2]
            terms = {key: generator.choice(pool) for key in keys}
            equations.append((terms, generator.choice(_SIDES[variable])))
            for n in range(order - (generator.random() < 0.25)):
                late = generator.choice([0] * 9 + [3])
                initial[name, start + n + late] = generator.choice(_VALUES)
        return RandomSystem(variable, unknowns, equations, initial)

    def __str__(self):
        def function(name, k):
            return f"{name}[N+{k}]" if self.variable == "N" else name + "'" * k + "[x]"

        equations = (
            " + ".join(f"({c})*{function(*key)}" for key, c in terms.items()) + f" == {side}"
            for terms, side in self.equations
        )
        initial = (f"{name}[{n}] == {value}" for (name, n), value in self.initial.items())
        return (
            f"system = {{{', '.join(equations)}}}; unknowns = {{{', '.join(self.unknowns)}}}; "
            f"initial = {{{', '.join(initial)}}};"
        )

    @property
    def first(self):
        return min((n for _, n in self.initial), default=0) if self.variable == "N" else 0

    def rows(self, first, last):
        """Linear forms in the values (n, unknown) that vanish. The key () is the constant term."""
        for (name, n), value in self.initial.items():
            yield {(n, name): InEp(1), (): -evaluated(value)}
        for n in range(first, last + 1):
            for terms, side in self.equations:
                if self.variable == "x":
                    yield _coefficient_of_power(terms, side, n)
                elif (side, n) != ("1/(N-4)", 4):
                    row = {(n + k, u): evaluated(c, N=n) for (u, k), c in terms.items()}
                    yield row | {(): -evaluated(side, N=n)}

    def solution(self, first, last):
        """The values that the equations through `last` fix, or None if they are contradictory."""
        pivots = {}
        for row in self.rows(first, last):
            rest = _substituted(row, pivots)
            if rest.keys() == {()}:
                return None
            if rest:
                scale = -rest.pop(pivot := max(rest))
                new = {pivot: {key: c / scale for key, c in rest.items()}}
                pivots = {key: _substituted(r, new) for key, r in pivots.items()} | new
        return {key: r.get((), InEp(0)) for key, r in pivots.items() if r.keys() <= {()}}


def _coefficient_of_power(terms, side, n):
    row = {(): -_in_x(side)[n] if n < 3 else InEp(0)}
    for (name, k), text in terms.items():
        for power, c in enumerate(_in_x(text)[: n + 1]):
            for j in range(1, k + 1):
                c *= n - power + j
            row[n - power + k, name] = row.get((n - power + k, name), 0) + c
    return row


def _substituted(row, pivots):
    result = {}
    for key, c in row.items():
        for other, scale in pivots.get(key, {key: 1}).items():
            result[other] = result.get(other, 0) + c * scale
    return {key: c for key, c in result.items() if c}


def laurent(value, below):
    """The non-zero coefficients of a rational function of ep, by power."""
    num, den = (
        {k: Fraction(int(c.p), int(c.q)) for k, c in enumerate(poly.coeffs()) if c}
        for poly in (value.num, value.den)
    )
    pole, found = min(den), {}
    while num and min(num) - pole < below:
        power = min(num) - pole
        found[power] = num[power + pole] / den[pole]
        for k, c in den.items():
            num[power + k] = num.get(power + k, 0) - found[power] * c
        num = {k: c for k, c in num.items() if c}
    return found

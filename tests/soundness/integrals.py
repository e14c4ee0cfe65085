"""Integrals over real ranges, and Mellin-Barnes integrals."""

from itertools import combinations

from .cases import no_value, value_of
from .reader import evaluate


def _converges(*exponents):
    """Whether each exponent exceeds -1. One with ep is continued analytically."""
    return lambda n: all("ep" in text or evaluate(text, n) > -1 for text in exponents)


def _exponent(draw):
    return draw.pick("0", "1", "2", "1/2", "-1/2", "ep", "-ep", "1+2*ep", "-1+ep")


def _euler(draw):
    """Beta and Gamma integrals, in several variables of integration."""
    a = f"{draw.pick('N', 'N', 'N', '2*N', f'N-{draw.point(12)}')}+{_exponent(draw)}"
    b = draw.pick(_exponent(draw), _exponent(draw), "N", "-1", "-3/2", f"{draw.point(30)}-N")
    c, beta = draw.pick("2", "3", "(1/2)"), f"Beta[{a}+1,{b}+1]"
    text, total, exponents = draw.pick(
        (f"x^({a})*(1-x)^({b}),{{x,0,1}}", beta, (a, b)),
        (f"(1-x)^({a})*x^({b})*(1+{c}*x),{{x,0,1}}", f"{beta}+{c}*Beta[{a}+1,{b}+2]", (a, b)),
        (f"x^({a})*({c}-x)^({b}),{{x,0,{c}}}", f"{c}^({a}+{b}+1)*{beta}", (a, b)),
        (f"(1+x)^({a})*(1-x)^({b}),{{x,-1,1}}", f"2^({a}+{b}+1)*{beta}", (a, b)),
        (f"x^({a})/(1+x)^({a}+{b}+2),{{x,0,Infinity}}", beta, (a, b)),
        (f"(x-1)^({b})/x^({a}+{b}+2),{{x,1,Infinity}}", beta, (a, b)),
        (f"x^({a})*Exp[-{c}*x],{{x,0,Infinity}}", f"Gamma[{a}+1]/{c}^({a}+1)", (a,)),
        (f"x^(2*({a})+1)*Exp[-x^2],{{x,0,Infinity}}", f"Gamma[{a}+1]/2", (a,)),
    )
    return draw.case(
        f"Integrate[{text}]".replace("+-", "-"), value_of(total, _converges(*exponents))
    )


def _by_quadrature(draw):
    """An integrand that is smooth but for one point, where the range is cut for the quadrature."""
    p, q = draw.pick((1, 2), (1, 3), (2, 3), (1, 200), (9, 10))
    kernel = draw.pick("x^N", "x^N", "x^N", "(1-x)^N", "(x*(1-x))^N", f"({q}*x-{p})^N")
    weight = draw.pick(
        *(
            f"Sqrt[({q}*x-{p})^2]",
            f"(({q}*x-{p})^2)^(3/2)",
            f"Sqrt[x*({q}*x-{p})^2]",
            "Sqrt[(x-1)^2]",
        ),
        *(
            "Sqrt[x^2-4*x+4]",
            "1/(1+x)",
            "1/(2-x)^2",
            "(1+x)^2",
            "Sqrt[1-x^2]",
            "Exp[-x]",
            "Sqrt[x*(1-x)]",
        ),
        *(f"({q}*x-{p})", f"Sqrt[{q * q}*x^2-{2 * p * q}*x+{p * p}]", "x/(1+x^2)", "(1-x^3)/(1-x)"),
    )
    pieces = [
        f"Integrate[{kernel}*{weight},{{x,{ends}}}]" for ends in ("0,1", f"0,{p}/{q}", f"{p}/{q},1")
    ]
    return draw.case(pieces[0], value_of("+".join(pieces[1:])), far=12)


def _over_a_range(draw):
    """A polynomial over a range that may be reversed, or hold a change of sign."""
    lower, upper = draw.sample(["(-1)", "0", "(1/2)", "1", "2", "(-2)"], 2)
    c, power = draw.number(), draw.pick("N", "2*N", "N+1")
    primitive = f"x^({power}+1)/({power}+1)+{c}*x^({power}+2)/({power}+2)"
    total = f"{primitive.replace('x', upper)}-({primitive.replace('x', lower)})"
    return draw.case(f"Integrate[x^({power})*(1+{c}*x),{{x,{lower},{upper}}}]", value_of(total))


def _twofold(draw):
    a, m = _exponent(draw).replace("-1+", ""), draw.randint(1, 3)
    integrand, total = draw.pick(
        (f"(x*y)^N*(1-x)^({a})*y^{m}", f"Beta[N+1,{a}+1]/(N+{m}+1)"),
        ("(x+y)^N", "(2^(N+2)-2)/((N+1)*(N+2))"),
        ("(x-y)^N", "(1+(-1)^N)/((N+1)*(N+2))"),
        ("(1-x*y)^N", "S[1,N+1]/(N+1)"),
        ("(x*y)^N/(1-x*y)", "z2-S[2,N]"),
        ("x^N*Sqrt[(x-y)^2]", "1/(N+3)-1/(N+2)+1/(2*N+2)"),
        ("x^N/(x-y)^2", None),
        ("(x*y)^N/(1-x*y)^2", None),
    )
    return draw.case(
        f"Integrate[{integrand},{{x,0,1}},{{y,0,1}}]", value_of(total) if total else no_value
    )


def _divergent(draw):
    q, power = draw.pick(2, 3, 7, 200, 1001), draw.pick(1, 2, 2, 3)
    text = draw.pick(
        *(f"x^N/({q}*x-1)^{power},{{x,0,1}}", f"x^N*(1-x)/({q}*x-{q - 1})^{power},{{x,0,1}}"),
        *(f"x^N/({q}*x^2-1)^2,{{x,0,1}}", f"x^N*Exp[-x]/(x-{q})^2,{{x,0,Infinity}}"),
        *(f"x^N*Exp[x/{q}],{{x,0,Infinity}}", f"x^N*Exp[x^2/{q}-x],{{x,0,Infinity}}"),
        *("x^N*Exp[1/x],{x,0,1}", "x^N*Exp[-x],{x,-Infinity,0}", "x^N/(1+x),{x,0,Infinity}"),
        *(f"x^N/Sqrt[({q}*x-1)^2],{{x,0,1}}", f"x^N/(1-x)^{power},{{x,0,2}}"),
    )
    return draw.case(f"Integrate[{text}]", no_value)


def integrals(draw):
    families = (_euler, _by_quadrature, _over_a_range, _twofold, _divergent)
    return draw.choices(families, (5, 3, 1, 1, 2))[0](draw)


def barnes_integrals(draw):
    """Barnes's lemmas and the Beta integral. Where poles pinch the contour, they have a pole too."""
    # With positive arguments the imaginary axis separates the poles; else the contour is bent.
    half, lowest = draw.pick("", "", "+1/2"), draw.pick(1, -1)
    a, b = f"N+{draw.randint(lowest, 2)}{half}", f"{draw.randint(1, 3)}{half}"
    c, d = (f"{draw.randint(lowest, 2)}{half.replace('+', '-')}" for _ in range(2))
    if draw.chance(0.3):
        a += draw.ep()
    elif draw.chance(0.2):
        c += draw.ep()
    if draw.chance(0.3):
        a, b, c, d = c, d, a, b
    z = "1" if half or draw.chance(0.4) else draw.pick("2", "(1/2)", "(1/3)")
    s, g = draw.pick("s", "s", "(-s)"), f"1{half}"
    pair = f"Gamma[{a}+{s}]*Gamma[{c}-{s}]"
    four = f"{pair}*Gamma[{b}+{s}]*Gamma[{d}-{s}]"
    beta = f"Gamma[{a}+{c}]*{z}^({c})/(1+{z})^({a}+{c})"

    def lemma(*lefts):
        above = "*".join(f"Gamma[{x}+{y}]" for x in lefts for y in (c, d))
        below = "*".join(f"Gamma[{x}+{y}+{c}+{d}]" for x, y in combinations(lefts, 2))
        return f"{above}/({below})"

    integrand, total = draw.pick(
        *[(four, lemma(a, b))] * 4,
        *[(f"{pair}*{z}^{s}", beta)] * 3,
        (f"{four}*Gamma[{g}+{s}]/Gamma[{a}+{b}+{g}+{c}+{d}+{s}]", lemma(a, b, g)),
        (f"{pair}*{z}^{s}*{s}", f"{beta}*({c}-({a}+{c})*{z}/(1+{z}))"),
        (f"Gamma[-{s}]/(3^{s}*Gamma[N+2-{s}])", "(2/3)^(N+1)/(N+1)!"),
        (f"Gamma[{a}+{s}]/(Gamma[{b}+{s}]*Gamma[{c}-{s}])", None),
    )
    text = f"Integrate[{integrand},{{s,-I*Infinity,I*Infinity}}]/(2*Pi*I)"
    return draw.case(
        text.replace("+-", "-").replace(f"*1^{s}", ""),
        value_of(total) if total else no_value,
        far=14,
    )

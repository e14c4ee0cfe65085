import pytest

from mellincat.catalog import InputError
from mellincat.compute.definitions.linear_equations import derivative_reference
from mellincat.compute.syntax.parser import Dialect, parse


def reference(text):
    return derivative_reference(parse(text, Dialect.MATHEMATICA))


@pytest.mark.parametrize("text", ["Derivative[2][f][x]", "f''[x]", "D[f[x],{x,2}]"])
def test_the_spellings_of_a_derivative(text):
    assert reference(text) == ("f", 2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Derivative[1][f][1-x]", "must be x"),
        ("Derivative[-1][f][x]", "from 0 on"),
        ("Derivative[1,1][f][x]", "one integer"),
        ("D[f[x],{x,-1}]", "from 0 on"),
    ],
)
def test_a_derivative_is_not_mistaken_for_another(text, message):
    with pytest.raises(InputError, match=message):
        reference(text)


def test_a_derivative_at_a_point_is_no_function_of_x():
    assert reference("Derivative[1][f][0]") is None

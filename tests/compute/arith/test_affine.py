import pytest
from flint import fmpq

from mellincat.compute.arith.affine import AffineForm


@pytest.mark.parametrize("slope", [0, -4, 6])
@pytest.mark.parametrize("ep_slope", [3, fmpq(-1, 2)])
def test_a_form_is_a_multiple_of_its_primitive_form(slope, ep_slope):
    form = AffineForm.in_n(slope, 1, ep_slope)
    primitive, scale = form.primitive()
    assert primitive.poly() * fmpq(scale) == form.poly()
    assert (primitive.slope or primitive.ep_slope) == 1

import random

import numpy as np
from flint import fmpq, fmpq_poly, nmod_mat

from mellincat.compute.arith.field import prime_fields
from mellincat.compute.arith.multimodular import lift_vector
from mellincat.compute.arith.polys import integer_roots
from mellincat.compute.arith.rational import ZERO, RationalFunction
from mellincat.compute.arith.relations import RelationBasis, linear_dependencies
from support import seeds

FIELD = next(prime_fields())
P = FIELD.prime


def residues(generator, *shape):
    extremes = [P - 1, 1 - P, P // 2, 1]
    draw = [
        generator.choice([generator.randrange(1 - P, P), *extremes])
        for _ in range(int(np.prod(shape)))
    ]
    return np.array(draw, dtype=float).reshape(shape)


@seeds(3)
def test_modular_kernels_agree_with_python_integers(seed):
    generator = random.Random(seed)
    a, b, c = (residues(generator, 300) for _ in range(3))
    product = FIELD.multiply(a, b, c)
    assert np.abs(product).max() < P
    assert FIELD.to_integers(product) == [
        (int(x) * int(y) + int(z)) % P for x, y, z in zip(a, b, c, strict=True)
    ]
    assert FIELD.to_integers(FIELD.invert(a)) == [pow(int(x), -1, P) for x in a]
    values = FIELD.evaluate(a[None, :40], FIELD.points(77, 40))
    assert FIELD.to_integers(values) == [
        sum(int(x) * n**k for k, x in enumerate(a[:40])) % P for n in range(77, 117)
    ]
    assert FIELD.to_integers(FIELD.interpolate(values, 77)) == FIELD.to_integers(a[:40])


@seeds(3)
def test_linear_dependencies_span_the_kernel(seed):
    generator = random.Random(seed)
    left, right = (
        nmod_mat(r, c, [generator.randrange(P) for _ in range(r * c)], P)
        for r, c in ((90, 83), (83, 150))
    )
    matrix = left * right
    relations = linear_dependencies(
        FIELD, np.array([[int(x) for x in row] for row in matrix.tolist()], dtype=float)
    )
    found = nmod_mat([FIELD.to_integers(row) for row in relations.values()], P)
    assert found.rank() == 90 - matrix.rank() == 7
    assert (found * matrix).rank() == 0


def test_a_planted_polynomial_relation_is_the_only_one_that_predicts():
    points = FIELD.points(5, 100)
    f = residues(random.Random(1), 100)
    g = FIELD.multiply(
        f, FIELD.rational(RationalFunction(fmpq_poly([3, 0, 1]), fmpq_poly([1, 2])), points)
    )
    basis = RelationBasis(FIELD, np.array([f, g]), points)
    (row,) = (row for row, used in basis.points_used().items() if used < 50)
    a, b = (FIELD.to_integers(poly) for poly in basis.combination({row: 1}))
    assert [x * pow(a[2], -1, P) % P for x in a + b] == [3, 0, 1, P - 1, P - 2, 0]


@seeds(3)
def test_lifting_recovers_rationals_of_any_size(seed):
    generator = random.Random(seed)
    vector = [
        fmpq(generator.randrange(-(10**k), 10**k), generator.randrange(1, 10**9))
        for k in (0, 5, 200, 30)
    ]
    fields = prime_fields()
    first = next(fields)

    def image(field):
        return [field.scalar(x) for x in vector]

    numerators, den = lift_vector((first, image(first)), image, fields, jobs=2)
    assert [fmpq(num, den) for num in numerators] == vector


@seeds(5)
def test_rational_functions_agree_with_their_values(seed):
    generator = random.Random(seed)

    def draw():
        den = fmpq_poly([generator.randint(1, 3), 1]) ** 2 * fmpq_poly(
            [1, generator.randint(0, 2), 2]
        )
        return RationalFunction(fmpq_poly([generator.randint(-5, 5) for _ in range(6)] + [1]), den)

    f, g = draw(), draw()
    assert ((f + g) * f / g).shift(3)(4) == (f(7) + g(7)) * f(7) / g(7)
    polynomial, parts = f.principal_parts()
    assert sum(parts.values(), RationalFunction(polynomial)) == f
    assert f - f == ZERO


def test_integer_roots_of_a_polynomial_too_large_to_factor():
    generator = random.Random(0)
    large = fmpq_poly([generator.randrange(10**50) for _ in range(300)])
    assert integer_roots(
        large * fmpq_poly([-7, 1]) ** 2 * fmpq_poly([12, 1]) * fmpq_poly([1, 2])
    ) == [-12, 7]

"""Helpers that tests share, among them references that use nothing of mellincat."""

import os
import sys
import uuid
from contextlib import contextmanager
from fractions import Fraction
from functools import cache
from pathlib import Path

import pytest
from flint import fmpq
from sqlalchemy import create_engine, make_url

from mellincat.catalog import parse_expression
from mellincat.compute.definitions.files import read_definition_file
from mellincat.compute.formulas.formula import split_formula
from mellincat.compute.sequences.table import Table

ROOT = Path(__file__).parents[1]
REFERENCE = ROOT.parent / "shared" / "reference"
COMMAND = [str(Path(sys.executable).with_name("mellincat"))]
REPEATS = int(os.environ.get("MELLINCAT_TEST_REPEATS", "1"))


def reference(name):
    if not (REFERENCE / name).exists():
        pytest.skip("the reference data are not beside the checkout")
    return REFERENCE / name


@contextmanager
def database_on_server(server):
    """The URL of a new PostgreSQL database, which is dropped afterwards."""
    name, url = f"test_{uuid.uuid4().hex}", make_url(server).set(drivername="postgresql+psycopg")
    engine = create_engine(url, isolation_level="AUTOCOMMIT")
    with engine.connect() as connection:
        connection.exec_driver_sql(f"CREATE DATABASE {name}")
        try:
            yield url.set(database=name).render_as_string(hide_password=False)
        finally:
            connection.exec_driver_sql(f"DROP DATABASE {name} WITH (FORCE)")
    engine.dispose()


def seeds(count):
    """Parametrise a property test; MELLINCAT_TEST_REPEATS multiplies the number of seeds."""
    return pytest.mark.parametrize("seed", range(count * REPEATS))


@cache
def nested(indices, n, weights=None):
    """A harmonic or generalised sum, straight from its definition."""
    if not indices:
        return Fraction(1)
    x = Fraction(weights[0]) if weights else 1 if indices[0] > 0 else -1
    inner = weights and weights[1:]
    return sum(
        (x**i * nested(indices[1:], i, inner) / i ** abs(indices[0]) for i in range(1, n + 1)),
        Fraction(0),
    )


def exact(value):
    return fmpq(value.numerator, value.denominator)


def table(values, first=0, step=1):
    return Table(first, step, map(exact, values))


def assigned(path, name):
    """The parts of one assignment of a case file, as expressions by label."""
    parts = split_formula(read_definition_file(path.read_text(), use=name).tree).parts
    return {str(monomial): part.expression for monomial, part in parts.items()}


def solved(quantity, **options):
    return {
        result.part: result.expression for result in quantity.solve(**options) if result.expression
    }


_PREFACTORS = ["1", "(-1)^N", "2^N", "(1/2)^N", "Binomial[2N,N]/4^N", "4^N/Binomial[2N,N]"]
_COEFFICIENTS = ["1", "1/N", "1/(N+1)", "1/N^2", "N/(N+2)", "1/(2N+1)", "(N+3)"]


def random_sum_text(generator, depth):
    """A nested sum over harmonic, generalised, cyclotomic and binomial summands."""
    text = f"{generator.choice(_PREFACTORS)}*{generator.choice(_COEFFICIENTS)}"
    for level in range(depth):
        inner = text.replace("N", f"j{level}").replace(f"2j{level}", f"2*j{level}")
        text = (
            f"{generator.choice(_PREFACTORS)}*{generator.choice(_COEFFICIENTS)}*"
            f"Sum[{inner},{{j{level},1,N}}]"
        )
    return text


def random_sum(generator, depth):
    return parse_expression(random_sum_text(generator, depth))

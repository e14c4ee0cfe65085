"""Stored catalogues stay readable."""

import shutil

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import create_engine, inspect

from mellincat.catalog import Catalog, InputError, parse_expression
from mellincat.catalog.storage import database
from mellincat.schema.models import HEAD_REVISION, Base
from support import ROOT, nested, solved

LATER_REVISION = f"""
import sqlalchemy as sa
from alembic import op

revision, down_revision = "later", "{HEAD_REVISION}"

def upgrade():
    op.create_table("later", sa.Column("id", sa.Integer, primary_key=True))
"""


@pytest.fixture
def engine(location):
    engine = create_engine(database.Database(location, store="unused").url)
    yield engine
    engine.dispose()


def test_the_models_equal_the_head_of_the_migrations(catalog, engine):
    catalog.add("q", formula="N")
    with engine.connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection), Base.metadata) == []
        scripts = ScriptDirectory.from_config(database.alembic_config(connection))
    assert scripts.get_heads() == [HEAD_REVISION]


@pytest.mark.parametrize(
    "frozen", sorted((ROOT / "tests" / "fixtures").iterdir()), ids=lambda p: p.name
)
def test_a_frozen_catalogue_opens_whole(frozen, tmp_path):
    with Catalog(shutil.copytree(frozen, tmp_path / "copy"), jobs=1) as catalog:
        assert not catalog.verify()
        assert catalog["table"].moments(5, 5)[0].values == {5: nested((2, 1), 5)}
        assert catalog["table"].guess()[0].order == 3
        assert solved(catalog["table"]) == {"1": parse_expression("S[2,1,N]")}
        assert solved(catalog["formula@1"]) == {"cf": parse_expression("S[1,N]")}
        assert solved(catalog["diagram"], through=1)["ep"] == parse_expression("S[1,N]/(N+1)")
        assert solved(catalog["sum"]) == {"1": parse_expression("-S[1,N]")}
        assert "Log[N]" in str(catalog["formula"].asymptotics(2))


def test_an_older_format_is_backed_up_and_a_newer_refused(location, engine, tmp_path, monkeypatch):
    with Catalog(location) as catalog:
        catalog.add("q", formula="N")
    scripts = shutil.copytree(database.MIGRATIONS, tmp_path / "migrations")
    (scripts / "versions" / "later.py").write_text(LATER_REVISION)
    with monkeypatch.context() as later_release:
        later_release.setattr(database, "MIGRATIONS", scripts)
        later_release.setattr(database, "HEAD_REVISION", "later")
        with Catalog(location) as catalog:
            assert "q" in catalog
    assert inspect(engine).has_table("later")
    backups = [
        *inspect(engine).get_schema_names(),
        *(p.name for p in (tmp_path / "catalog").iterdir()),
    ]
    assert sum(name.startswith(f"backup_{HEAD_REVISION}") for name in backups) == 1
    with pytest.raises(InputError, match="newer"), Catalog(location) as catalog:
        catalog.list()

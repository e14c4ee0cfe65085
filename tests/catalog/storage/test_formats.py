"""Stored catalogues stay readable."""

import shutil

import pytest
from alembic import command
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import MetaData, create_engine, insert, inspect, select

from mellincat.catalog import Catalog, InputError, parse_expression
from mellincat.catalog.storage import database
from mellincat.schema.models import HEAD_REVISION, Base
from support import ROOT, nested, solved

FIXTURES = ROOT / "tests" / "fixtures"
KEPT = ("artifact", "link", "quantity", "revision", "reference", "run", "run_input", "lineage")
ADDED = ("checked", "pins", "split_version")
LATER_REVISION = f"""
import sqlalchemy as sa
from alembic import op

revision, down_revision = "later", "{HEAD_REVISION}"

def upgrade():
    op.create_table("later", sa.Column("id", sa.Integer, primary_key=True))
    with op.batch_alter_table("artifact") as table:
        table.alter_column("type", type_=sa.String(40))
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


@pytest.fixture
def thaw(location, engine, tmp_path):
    """Puts a frozen catalogue at the location, in its own format, on either database."""

    def copy(name):
        folder = shutil.copytree(FIXTURES / name, tmp_path / "catalog")
        if "://" not in location:
            return
        frozen, tables = create_engine(f"sqlite:///{folder / 'catalog.sqlite'}"), MetaData()
        with frozen.connect() as source, engine.begin() as target:
            tables.reflect(source)
            version = source.scalar(select(tables.tables["alembic_version"]))
            command.upgrade(database.alembic_config(target), version)
            for table in tables.sorted_tables:
                rows = [row._asdict() for row in source.execute(select(table))]
                if rows and table.name != "alembic_version":
                    target.execute(insert(table), rows)
                if rows and "id" in table.columns:
                    target.exec_driver_sql(f"SELECT setval('{table.name}_id_seq', {len(rows)})")
        frozen.dispose()

    return copy


def records(engine):
    """Every row of the first format, apart from those of the indexes."""
    tables = MetaData()
    with engine.connect() as connection:
        tables.reflect(connection, only=KEPT)
        return {
            name: sorted(
                str([row._mapping[c] for c in tables.tables[name].columns if c.name not in ADDED])
                for row in connection.execute(select(tables.tables[name]))
            )
            for name in KEPT
        }


def test_a_frozen_catalogue_opens_whole(thaw, location, engine):
    thaw("format_0001")
    before = records(engine)
    with Catalog(location, jobs=1) as catalog:
        assert "table" in catalog
        assert all(before[name] for name in KEPT) and records(engine) == before
        assert [q["name"] for q in catalog.list(evidence="guessed")] == ["table"]
        assert catalog["table"].moments(300, 300)[0].values == {300: nested((2, 1), 300)}
        assert [q["name"] for q in catalog.list(weight=1, factor="cf")] == ["formula"]
        assert not catalog.verify()
        assert catalog["table"].moments(5, 5)[0].values == {5: nested((2, 1), 5)}
        assert catalog["table"].guess()[0].order == 3
        assert solved(catalog["table"]) == {"1": parse_expression("S[2,1,N]")}
        assert solved(catalog["formula@1"]) == {"cf": parse_expression("S[1,N]")}
        assert solved(catalog["diagram"], through=1)["ep"] == parse_expression("S[1,N]/(N+1)")
        assert solved(catalog["sum"]) == {"1": parse_expression("-S[1,N]")}
        assert "Log[N]" in str(catalog["formula"].asymptotics(2))


@pytest.mark.parametrize("route", ["migrated", "merged"])
@pytest.mark.parametrize("first", ["list", "show", "find", "solve"])
def test_no_wrong_result_of_the_first_format_is_served(thaw, location, route, first):
    """That format had 0 for `row`, 1 for `user`, a value for `divergent`, and no 2^N in `scales`."""
    if route == "migrated":
        thaw("format_0001_with_faults")
    with Catalog(location, jobs=1, report=print) as catalog:
        if route == "merged":
            catalog.merge(FIXTURES / "format_0001_with_faults.zip")
        if first == "list":
            assert not catalog.list(state="solved")
            assert [q["name"] for q in catalog.list(state="unsolved")] == ["apery"]
        elif first == "show":
            assert not catalog["divergent"].show()["parts"]
            assert catalog["row"].show()["parts"][0]["valid_from"] is None
            assert catalog["apery"].show()["parts"][0]["unsolved"] == "not_found"
        elif first == "find":
            assert not catalog.find({2: 1, 3: 1})
            assert [m["quantity"] for m in catalog.find({2: 7, 3: -5})] == ["user"]
        else:
            assert catalog["row"].solve()[0].early_values == {1: "-1", 2: "6", 3: "-6"}
            assert catalog["user"].value(2).exact == 7
            assert "2^N" in str(catalog["scales"].asymptotics(3))
            with pytest.raises(InputError, match="diverges"):
                catalog["divergent"].export()
            assert (catalog["above@1"].value(1).exact, catalog["above"].value(2).exact) == (1, 0.5)
            assert any(run["superseded"] for run in catalog["row"].why()["runs"])
            assert not catalog.verify()


def test_an_older_format_is_backed_up_and_a_newer_refused(location, engine, tmp_path, monkeypatch):
    with Catalog(location) as catalog:
        catalog.add("q", formula="N")
    scripts = shutil.copytree(database.MIGRATIONS, tmp_path / "migrations")
    (scripts / "versions" / "later.py").write_text(LATER_REVISION)
    with monkeypatch.context() as later_release:
        later_release.setattr(database, "MIGRATIONS", scripts)
        later_release.setattr(database, "HEAD_REVISION", "later")
        with Catalog(location) as catalog:
            assert catalog["q"].value(3).exact == 3 and not catalog.verify()
    assert inspect(engine).has_table("later")
    backups = [
        *inspect(engine).get_schema_names(),
        *(p.name for p in (tmp_path / "catalog").iterdir()),
    ]
    assert sum(name.startswith(f"backup_{HEAD_REVISION}") for name in backups) == 1
    with pytest.raises(InputError, match="newer"), Catalog(location) as catalog:
        catalog.list()


def test_an_old_archive_pins_what_its_quantities_used(catalog):
    catalog.add("base", formula="1/(N+2)")
    catalog.merge(FIXTURES / "format_0001_with_faults.zip")
    assert (catalog["above@1"].value(1).exact, catalog["above"].value(2).exact) == (1, 0.5)

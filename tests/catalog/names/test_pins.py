"""NAME@k keeps its value when a quantity that it uses changes."""

import pytest

from mellincat.catalog import Catalog, InputError
from mellincat.catalog.intake.bundled import copy_example


def values(catalog, *names):
    return [catalog[name].value(1).exact for name in names]


@pytest.fixture
def chain(catalog):
    catalog.add("a", formula="N")
    catalog.add("b", formula="10*a[N]")
    catalog.add("a", formula="2*N", replace=True)
    catalog.add("c", formula="10*b[N]")
    catalog.add("a", formula="3*N", replace=True)
    return catalog


def test_each_revision_sees_the_catalogue_of_its_own_time(chain):
    assert values(chain, "b@1", "c@1", "b", "c") == [10, 200, 30, 300]
    assert [used["revision"] for used in chain["c@1"].why()["uses"]] == [2, 1]
    assert [m["quantity"] for m in chain.find({1: 300, 2: 600}) if m["factor"] == "1"] == ["c"]
    chain.remove("a")
    assert values(chain, "c@1") == [200]
    with pytest.raises(InputError, match="not in the catalogue"):
        values(chain, "c")


def test_pins_travel_in_archives_to_other_revision_numbers(chain, tmp_path):
    chain.add("c", formula="N", replace=True)
    chain.pack(tmp_path / "c.zip", ["b", "c"])
    with Catalog(tmp_path / "other", jobs=1) as other:
        other.add("a", formula="7*N")
        other.add("d", formula="a[N]")
        other.merge(tmp_path / "c.zip", replace=True)
        assert values(other, "c@1", "b@1", "d@1", "d") == [200, 10, 7, 3]


def test_an_archive_that_is_behind_does_not_index_its_old_parts(chain, tmp_path):
    chain["c"].solve()
    chain.pack(tmp_path / "c.zip")
    chain.add("a", formula="N^2", replace=True)
    chain.merge(tmp_path / "c.zip")
    assert not chain.find({1: 1, 2: 2})


def test_an_input_that_comes_later_is_pinned_as_it_came(catalog, write):
    catalog.add("t", formula="1")
    catalog.add("y", definition=write("y.m", "recurrence = y[N+1] == u[N]; initial = {y[0] == 0};"))
    catalog.add("t", formula="2", replace=True)
    catalog.add("u", formula="t[N]")
    catalog.add("t", formula="3", replace=True)
    assert values(catalog, "y@1", "y") == [2, 3]


def test_the_worked_example_after_a_correction(catalog, run, tmp_path):
    copy_example(tmp_path / "example")
    project, vertex = tmp_path / "example" / "mellincat.toml", tmp_path / "example" / "vertex.m"
    catalog.run(project)
    before = [catalog[name].export(through=1) for name in ("ladder", "vertex")]
    assert catalog["ladder@1"].show()["parts"]
    vertex.write_text(vertex.read_text().replace("]/ep}", "]/ep + 7*z3}"))
    catalog.run(project)
    assert [catalog[name].export(through=1) for name in ("ladder@1", "vertex@1")] == before
    assert "z3: differs" in run("diff", "ladder", "--through", 1).out


@pytest.mark.parametrize("local", [None, "3*N", "7*N"])
def test_a_pinned_revision_comes_along_whatever_its_name_holds_here(chain, tmp_path, local):
    if local != "3*N":
        chain.remove("a")
    chain.pack(tmp_path / "c.zip", ["c"])
    with Catalog(tmp_path / "other", jobs=1) as other:
        if local:
            other.add("a", formula=local)
        other.merge(tmp_path / "c.zip")
        assert values(other, "c@1", "b@1") == [200, 10] and not other.verify()
        assert other.add("a", formula=local or "N").revision == 1
        assert len(other["a"].show()["revisions"]) == 1
        other.pack(tmp_path / "again.zip")
    with Catalog(tmp_path / "third", jobs=1) as third:
        third.merge(tmp_path / "again.zip")
        assert values(third, "c@1", "b@1") == [200, 10]

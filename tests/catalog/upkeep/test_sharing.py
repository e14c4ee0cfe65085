"""Projects, queries, archives and the report."""

import json
import zipfile
from fractions import Fraction

import pytest
import sympy

from mellincat.catalog import Catalog, InputError
from support import nested, solved


def stale(catalog, project):
    return {item["name"].rpartition("/")[2] for item in catalog.status(project)}


def test_the_worked_hierarchy_is_kept_up_to_date(run, catalog, tmp_path):
    run("example", "work")
    project = tmp_path / "work" / "mellincat.toml"
    assert {"ladder.h", "crossed.m"} < stale(catalog, project) and not catalog.list()
    catalog.run(project)
    assert not stale(catalog, project) and not catalog.run(project)
    catalog["ladder"].solve(through=2)
    plan = {row["name"]: row["status"] for row in catalog["crossed"].plan(2)["results"]}
    assert (plan["vertex.f2"], plan["crossed"]) == ("stored", "to compute")

    ep, n = sympy.Symbol("ep"), 4
    bubble = [0] + [sympy.rf(1 + ep, k - 1) / sympy.factorial(k) for k in range(1, n + 1)]
    h = [sympy.rf(ep, k) * sympy.rf(-ep, k) / sympy.factorial(k) ** 2 for k in range(n + 1)]
    driven = n * h[n] * sum(bubble[k - 1] / (k**2 * h[k]) for k in range(1, n + 1))
    # Gamma[1 + ep] Exp[ep EulerGamma] is 1 up to terms with z2 and z3.
    expected = sympy.expand(sympy.cancel((n * h[n] / ep + driven) / ep + sum(bubble[:n])))
    forms = solved(catalog["ladder"], through=1)
    for part, power in (("ep^-1", -1), ("1", 0), ("ep", 1)):
        assert str(forms[part](n)) == str(expected.coeff(ep, power))

    vertex = project.with_name("vertex.m")
    vertex.write_text(vertex.read_text().replace("== Gamma", "== 2*Gamma"))
    assert {"ladder.h", "crossed.m"} < stale(catalog, project)
    assert not any("bubble" in name for name in stale(catalog, project))
    before = catalog["bubble.f1"].why()["runs"]
    catalog.run(project)
    assert catalog["bubble.f1"].why()["runs"] == before
    (project.parent / "out" / "ladder.h").write_text("edited")
    assert stale(catalog, project) == {"ladder.h"}


@pytest.mark.parametrize(
    "text",
    [
        "[[output]]\nfile = 3",
        "quantity = 1",
        "[quantity.a]\nformla = 'N'",
        "[[import]]\nfile = 'no.h'",
    ],
)
def test_a_bad_project_is_refused(catalog, write, text):
    with pytest.raises(InputError):
        catalog.run(write("mellincat.toml", text))
    assert not catalog.list()


def test_diff_compares_mathematics(run):
    run("add", "q", "--formula", "cf*S[1,1,N] + nf*S[1,N]")
    run("add", "q", "--replace", "--formula", "cf*(S[1,N]^2 + S[2,N])/2 + nf*S[1,N+1]")
    verdicts = {r["part"]: r["verdict"] for r in run("diff", "q", "--json").results}
    assert verdicts == {"cf": "equal", "nf": "different"}
    assert "3/2" in run("moments", "q@1", "--part", "nf", "--from", 2, "--to", 2).out


def test_queries(catalog):
    catalog.add("a", formula="cf*S[2,1,N] + ep*nf/N", kind="diagram")
    catalog.add("b", formula="ca*S[1,N]").guess()
    catalog.add("c", formula="b[N+1]", kind="sequence")

    def names(**conditions):
        return [quantity["name"] for quantity in catalog.list(**conditions)]

    assert (
        names(kind="diagram") == names(weight=3) == names(ep_order=1) == names(factor="nf") == ["a"]
    )
    assert (names(order=2), names(depends_on="b"), names(weight=7)) == (["b"], ["c"], [])
    (found,) = catalog.find({n: Fraction(3, 7) * nested((2, 1), n) for n in (2, 3, 4)})
    assert (found["quantity"], found["part"], found["factor"]) == ("a", "cf", "3/7")


@pytest.fixture
def archive(tmp_path):
    with Catalog(tmp_path / "origin", jobs=1) as origin:
        origin.add("base", moments={n: nested((1,), n) for n in range(1, 40)}).solve()
        origin.add("top", formula="base[N]/N").solve()
        origin.add("other", formula="N")
        origin.pack(tmp_path / "a.zip", ["top"])
    return tmp_path / "a.zip"


def test_an_archive_merges_once_with_its_provenance(catalog, archive):
    assert set(catalog.merge(archive).changes) == {"base", "top"}
    runs = catalog["top"].why()["runs"]
    assert set(catalog.merge(archive).changes.values()) == {"unchanged"}
    assert catalog["base"].solve()[0].cached and catalog["top"].why()["runs"] == runs
    assert not catalog.verify(recompute=True)


def test_a_conflicting_archive_changes_nothing(catalog, archive):
    catalog.add("top", formula="N")
    with pytest.raises(InputError, match="--replace"):
        catalog.merge(archive)
    assert "base" not in catalog


@pytest.mark.parametrize("damage", ["numbers", "path", "truncated"])
def test_a_damaged_archive_is_refused(catalog, archive, tmp_path, damage):
    with zipfile.ZipFile(archive) as original:
        members = {name: original.read(name) for name in original.namelist()}
    name = next(name for name in members if name.startswith("numbers/"))
    if damage == "numbers":
        members[name] = members[name][:-1] + bytes([members[name][-1] ^ 1])
    if damage == "path":
        manifest = members["manifest.json"].decode().replace(name[8:], "../../../outside")
        members["manifest.json"] = json.dumps(json.loads(manifest))
        members["numbers/../../../outside"] = members.pop(name)
    with zipfile.ZipFile(archive, "w") as changed:
        for member, content in members.items():
            changed.writestr(member, content)
    if damage == "truncated":
        archive.write_bytes(archive.read_bytes()[:200])
    with pytest.raises(InputError):
        catalog.merge(archive)
    assert not catalog.list() and not list(tmp_path.rglob("outside*"))


def test_the_report_needs_no_network_and_keeps_notes_as_text(catalog, tmp_path):
    note = "<script>alert(1)</script>"
    catalog.add("q[1]", formula="cf*S[2,1,N]", note=note, citation=note).solve()
    catalog.report(tmp_path / "site", plots=False)
    pages = "".join(page.read_text() for page in (tmp_path / "site").rglob("*.html"))
    assert note not in pages and "&lt;script&gt;alert" in pages and "<math" in pages
    assert 'src="http' not in pages and 'href="http' not in pages

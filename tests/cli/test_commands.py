import re

import pytest
import typer

from mellincat.cli.main import app
from support import ROOT, nested


def dump(run):
    return run("list", "--json").results


def test_the_main_job(run, write):
    run("import", "--bundled", "--only", "gammaGG1")
    moments = run("moments", "gammaGG1", "--part", "ca^2", "--from", 3, "--to", 300).out
    run("add", "blind", "--moments", write("m.txt", moments))
    (guess,) = run("guess", "blind", "--json").results
    (solution,) = run("solve", "blind", "--json").results
    assert (guess["cached"], solution["evidence"]) == (False, "guessed")
    (source,) = run("solve", "gammaGG1", "--part", "ca^2", "--json").results
    assert solution["expression"] == source["expression"]
    assert "S(R(-2,1),N)" in run("export", "blind", "--format", "form").out
    assert run("guess", "blind", "--json").results == [guess | {"cached": True}]
    assert re.search(r"(?s)m\.txt.*guess.*s wall", run("why", "blind").out)
    assert re.search(rf"solved +{guess['order']} +{guess['degree']}", run("show", "blind").out)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1 1\n2 0.5\n", "line 2"),
        ("1 1\n2 1/2\n4 1/4\n", "line 3.*gap"),
        ("1 1\n1 1/2\n", "line 2.*repeated"),
        ("1 1\n2 1/(\n", "line 2.*syntax"),
        (b"\x00\x9f\x92\x96", "text"),
        ("", "no moments"),
    ],
)
def test_bad_moments_leave_the_catalogue_as_it_was(run, write, content, message):
    run("add", "kept", "--formula", "S[1,N]")
    before = dump(run)
    error = run("add", "kept", "--replace", "--moments", write("bad.txt", content), status=2).err
    assert re.search(f"bad.txt.*{message}", error) and "Traceback" not in error
    assert dump(run) == before


def test_a_syntax_error_imports_nothing(run, write):
    path = write("bad.h", "L a = S(R(1),N);\nL b = den(N)*;\n")
    assert "bad.h, line 2" in run("import", path, status=2).err
    assert dump(run) == []


def test_unknown_names_poles_and_too_few_moments(run, write):
    run("add", "pole", "--formula", "1/(N-2)")
    assert "pole" in run("show", "pola", status=2).err
    assert "N = 2" in run("moments", "pole", "--from", 1, "--to", 3, status=2).err
    rows = "".join(f"{n} {nested((2, 1, 1), n)}\n" for n in range(1, 12))
    run("add", "short", "--moments", write("m.txt", rows))
    assert run("guess", "short", "--json", status=1).results[0]["reason"] == "too_few_moments"


def test_a_missing_argument_gets_the_usage(run):
    assert "Missing argument" in run("show", status=2).err


def test_numbers_and_plots(run, tmp_path):
    pytest.importorskip("matplotlib")
    run("add", "h", "--formula", "cf*S[1,N]")
    assert "22/9" in run("eval", "h", 3, "--qcd", 4).out
    assert "0.61370563888010938117" in run("eval", "h", "1/2", "--digits", 20, "--set", "cf=1").out
    assert "Log[N]" in run("asymptotics", "h", "--order", 2).out
    assert "1.38629436111989" in run("series", "h", "1/2", "--set", "cf=1").out
    for suffix, start in ((".png", b"\x89PNG"), (".pdf", b"%PDF"), (".svg", b"<?xml")):
        run("plot", "h", "--qcd", 4, "-o", f"h{suffix}")
        assert (tmp_path / f"h{suffix}").read_bytes().startswith(start)


def test_the_manual_names_every_command_and_option():
    manual = "".join(page.read_text() for page in (ROOT / "docs").glob("*.md"))
    group = typer.main.get_command(app)
    assert len(group.commands) > 20
    for name, command in [("--", group), *group.commands.items()]:
        assert re.search(rf"(`|mellincat ){name}", manual), name
        for option in command.params:
            assert option.param_type_name != "option" or any(
                o in manual for o in (*option.opts, *option.secondary_opts)
            ), option.opts

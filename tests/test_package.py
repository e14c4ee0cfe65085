import re
import shutil
import subprocess
import sys
import zipfile

from support import ROOT

PACKAGES = ("catalog", "cli", "compute", "data", "migrations", "schema")


def test_the_wheel_holds_every_source_and_data_file(tmp_path):
    for name in PACKAGES:
        shutil.copytree(ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns("__pycache__"))
    expected = {f"mellincat/{p.relative_to(tmp_path)}" for p in tmp_path.rglob("*") if p.is_file()}
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, tmp_path)
    build = "from setuptools.build_meta import build_wheel; build_wheel('dist')"
    subprocess.run([sys.executable, "-c", build], check=True, capture_output=True, cwd=tmp_path)
    with zipfile.ZipFile(next((tmp_path / "dist").glob("*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if name.startswith("mellincat/")} == expected


def test_the_python_examples_of_the_manual_run(location):
    blocks = re.findall(
        r"```python\n(.*?)```", (ROOT / "docs" / "python.md").read_text(), re.DOTALL
    )
    assert any("assert" in block for block in blocks)
    exec("\n".join(blocks), {})

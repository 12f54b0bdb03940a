"""Installs the package as a stranger would, each time in a new environment outside the checkout, and uses it.

    python tools/test_install.py [wheel] [extras] [sdist] [git]

With no arguments it does them all. `git` installs the last commit, and the others the working tree.
"""

from __future__ import annotations

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from pages import examples

ROOT = Path(__file__).resolve().parents[1]
OLDEST_PYTHON, OLDEST_POLARS = 10, "polars==1.44.*"
WAYS = ("wheel", "extras", "sdist", "git")

ENVIRONMENT = {
    **{name: value for name, value in os.environ.items() if name not in ("PYTHONPATH", "VIRTUAL_ENV")},
    # Only our own crates are then compiled again.
    "CARGO_TARGET_DIR": str(ROOT / "target"),
    "PYTHONUTF8": "1",
    "PIP_DISABLE_PIP_VERSION_CHECK": "1",
}

PRELUDE = """
import sys
from pathlib import Path

import polars as pl
import polars_metrics as pm

assert Path(pm.__file__).is_relative_to(sys.prefix), pm.__file__
assert Path(pm.__file__).with_name("py.typed").exists()
table = pl.DataFrame({"unique_id": ["a", "a"], "ds": [1, 2], "cutoff": 0, "y": [1.0, 2.0], "f": [2.0, 5.0]})
assert pm.Backtest(table).summary("mae").rows() == [("f", 2, 2.0)]
"""
#: What must work with each extra and no other.
EXTRAS = {
    "plot": """
pm.Backtest(table).plot.per_step("mae").save("chart.svg")
pm.Backtest(table).report("report.html")
assert "<svg" in Path("chart.svg").read_text() and Path("report.html").stat().st_size
""",
    "libra": """
import pooch
import rdata

from polars_metrics.compat import libra

assert all(getattr(libra, name) for name in libra.__all__)
""",
    "spark": """
from pyspark.sql import SparkSession

from polars_metrics.spark import Backtest

settings = {"spark.ui.enabled": "false", "spark.driver.host": "127.0.0.1", "spark.driver.bindAddress": "127.0.0.1"}
session = SparkSession.builder.master("local[1]").config(map=settings).getOrCreate()
scores = Backtest(session.createDataFrame(table.rows(), table.columns)).summary("mae")
assert [tuple(row) for row in scores.collect()] == [("f", 2, 2.0)]
""",
}


def run(*command: str | Path, folder: Path, **variables: str) -> None:
    if subprocess.run(command, cwd=folder, env=ENVIRONMENT | variables).returncode:
        sys.exit(f"FAILED: {' '.join(map(str, command))}")


def pythons() -> dict[int, str]:
    """One interpreter for each minor version that is on the PATH, or that uv or pyenv has installed."""
    folders = [Path(folder) for folder in os.get_exec_path()]
    for managed in (".local/share/uv/python", ".pyenv/versions"):
        folders += Path.home().glob(f"{managed}/*/bin")
    found = {sys.version_info.minor: sys.executable}
    for path in (path for folder in folders for path in folder.glob("python3.*")):
        match = re.fullmatch(r"python3\.(\d+)", path.name)
        if match and int(match[1]) >= OLDEST_PYTHON and int(match[1]) not in found:
            if subprocess.run([path, "-c", "import ensurepip"], capture_output=True).returncode:
                print(f"Leaving out {path}, which cannot make an environment.")
            else:
                found[int(match[1])] = str(path)
    return dict(sorted(found.items()))


def readme() -> str:
    blocks = examples(ROOT / "README.md")
    if not blocks:
        sys.exit("FAILED: README.md has no Python example to run.")
    return "\n".join(block.code for block in blocks)


def try_out(title: str, requirements: list[str], script: str, python: str = sys.executable) -> None:
    print(f"== {title}", flush=True)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name).resolve()
        run(python, "-m", "venv", "environment", folder=folder)
        inside = folder / "environment" / ("Scripts" if os.name == "nt" else "bin") / "python"
        run(inside, "-m", "pip", "install", "--quiet", *requirements, folder=folder)
        (folder / "use.py").write_text(PRELUDE + script, encoding="utf-8")
        run(inside, "use.py", folder=folder, PYSPARK_PYTHON=str(inside))


def build(folder: Path, pattern: str, *arguments: str) -> Path:
    maturin = shutil.which("maturin", path=Path(sys.executable).parent) or "maturin"
    run(maturin, *arguments, "--out", folder, folder=ROOT)
    (built,) = folder.glob(pattern)
    return built


def main(ways: list[str]) -> None:
    if not set(ways) <= set(WAYS):
        sys.exit(__doc__)
    example = readme()
    with tempfile.TemporaryDirectory() as name:
        if "wheel" in ways or "extras" in ways:
            wheel = build(Path(name), "*.whl", "build", "--release", "--locked")
            if f"-cp3{OLDEST_PYTHON}-abi3-" not in wheel.name:
                sys.exit(f"FAILED: {wheel.name} does not serve every Python from 3.{OLDEST_PYTHON}.")
        if "wheel" in ways:
            for minor, python in pythons().items():
                try_out(f"the wheel, on Python 3.{minor}", [str(wheel)], example, python)
            try_out(f"the wheel, with {OLDEST_POLARS}", [str(wheel), OLDEST_POLARS], example)
        if "extras" in ways:
            for extra, script in EXTRAS.items():
                try_out(f"the {extra} extra alone", [f"{wheel}[{extra}]"], script)
        if "sdist" in ways:
            try_out("the sdist", [str(build(Path(name), "*.tar.gz", "sdist"))], example)
        if "git" in ways:
            try_out("a git URL", [f"git+{ROOT.as_uri()}"], example)
    print("Every installation works.")


if __name__ == "__main__":
    main(sys.argv[1:] or list(WAYS))

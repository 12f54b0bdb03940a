import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from vega_datasets import local_data

DEMO = Path(__file__).parents[1] / "examples" / "demo.py"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("demo")


@pytest.fixture(scope="module")
def output(folder):
    run = subprocess.run([sys.executable, "-X", "utf8", DEMO], cwd=folder, capture_output=True, encoding="utf-8")
    assert (run.returncode, run.stderr) == (0, "")
    return run.stdout


def table(output, title):
    """The cells of each row of a summary."""
    (block,) = (block for block in output.split("\n\n") if block.startswith(title))
    return [line.split() for line in block.splitlines()[2:]]


def test_four_summaries_fit_a_screen_each(output):
    blocks = [block.splitlines() for block in output.split("\n\n") if block.startswith("Per ")]
    assert [re.match(r"Per (\w+)", block[0])[1] for block in blocks] == ["series", "step", "month", "origin"]
    assert all(len(block) <= 24 and max(map(len, block)) <= 80 for block in blocks)
    assert "…" not in output


def test_the_error_grows_with_the_step_as_numpy_finds_it(output):
    employment = local_data.us_employment()
    jobs = employment[[row[0] for row in table(output, "Per series")]].to_numpy()
    # The sectors add up to all jobs, but for the rounding of each to whole thousands.
    assert jobs.sum(axis=1) == pytest.approx(employment["nonfarm"].to_numpy(), abs=1)
    origins = np.arange(11, 108)
    expected = [100 * np.abs(jobs[origins] / jobs[origins + step] - 1).mean() for step in range(1, 13)]
    printed = [float(row[1]) for row in table(output, "Per step")]
    assert printed == [round(error, 1) for error in expected] == sorted(set(printed))


def test_the_headings_hold(output):
    assert [row[0] for row in table(output, "Per series")[:2]] == ["mining_and_logging", "construction"]
    assert max(table(output, "Per month"), key=lambda row: max(map(float, row[1:])))[0] == "2009"
    origins = sorted(table(output, "Per origin"), key=lambda row: -float(row[2]))
    assert [row[0][:4] for row in origins[:2]] == ["2008", "2008"]


def test_it_ends_with_the_path_of_the_report(output, folder):
    assert output.split()[-1] == "build/demo-report.html"
    assert "<html" in (folder / "build" / "demo-report.html").read_text(encoding="utf-8")


def test_the_readme_shows_what_it_prints(output):
    readme = (DEMO.parents[1] / "README.md").read_text(encoding="utf-8")
    shown = re.search(r"<!-- demo -->\n```text\n(.*?)```", readme, re.DOTALL)[1]
    assert shown in "\n".join(line.rstrip() for line in output.splitlines())

"""Remakes the pictures in docs/images: those of the guide from its own code, and the README's from the demo."""

import contextlib
import os
import re
import runpy
import tempfile
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
GUIDE = ROOT / "docs" / "choosing-a-model.md"
IMAGES = ROOT / "docs" / "images"


@contextlib.contextmanager
def scratch_folder() -> Iterator[Path]:
    before = Path.cwd()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        try:
            yield Path(folder)
        finally:
            os.chdir(before)


def guide_pictures() -> None:
    """Run the guide, and keep each picture that it saves and shows."""
    text = GUIDE.read_text(encoding="utf-8")
    with scratch_folder() as folder:
        exec("\n".join(re.findall(r"^```python\n(.*?)^```", text, re.DOTALL | re.MULTILINE)), {"__name__": "guide"})
        for name in re.findall(r"\]\(images/([^)]+)\)", text):
            (IMAGES / name).write_bytes((folder / name).read_bytes())


def demo_picture() -> None:
    """The chart of the section "Error by month" in the demo's report."""
    demo = runpy.run_path(str(ROOT / "examples" / "demo.py"))
    chart = demo["backtest"]().plot.per_month()
    chart.properties(width=640, height=220).save(IMAGES / "demo.png", scale_factor=1.25)


if __name__ == "__main__":
    IMAGES.mkdir(exist_ok=True)
    guide_pictures()
    demo_picture()

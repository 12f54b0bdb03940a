"""Finds the examples in a Markdown page."""

from __future__ import annotations

import re
from pathlib import Path
from typing import NamedTuple

_EXAMPLE = re.compile(
    r"^(?P<spark><!-- spark -->\s*^)?(?P<indent> *)```python\n(?P<code>(?s:.*?))^(?P=indent)```$"
    r"(?:\s*^(?P=indent)```text\n(?P<output>(?s:.*?))^(?P=indent)```$)?",
    re.MULTILINE,
)


class Example(NamedTuple):
    line: int
    code: str
    #: What the page says that it prints, if a text block follows it.
    output: str | None


def examples(page: Path) -> list[Example]:
    """The page's Python blocks, but for those marked `<!-- spark -->`, which Spark's tests run."""
    text, found = page.read_text(encoding="utf-8"), []
    for match in _EXAMPLE.finditer(text):
        if not match["spark"]:
            code, output = (
                part and re.sub(f"(?m)^{match['indent']}", "", part) for part in match.group("code", "output")
            )
            found.append(Example(text.count("\n", 0, match.start("code")) + 1, code, output))
    return found

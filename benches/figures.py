"""Writes the figures of the last `make bench` into docs/performance.md, and draws its chart."""

from __future__ import annotations

import json
import re
from pathlib import Path
from typing import Any

import altair as alt
import polars as pl

ROOT = Path(__file__).parents[1]
PAGE = ROOT / "docs" / "performance.md"
Lines = list[dict[str, Any]]


def _ratio(line: dict[str, Any]) -> str:
    text = f"{line['ratio']:,.{2 if line['ratio'] < 2 else 1 if line['ratio'] < 20 else 0}f}×"
    return f"**{text}**" if line["must"] and line["ratio"] < line["must"] else text


def _by_work(lines: Lines) -> dict[str, Lines]:
    return {line["work"]: [other for other in lines if other["work"] == line["work"]] for line in lines}


def _table(lines: Lines) -> list[str]:
    rows = ["| work | our time | times as fast as |", "|---|--:|---|"]
    for work, peers in _by_work(lines).items():
        ratios = "; ".join(f"{_ratio(line)} {line['peer']}" for line in peers)
        rows.append(f"| {work} | {peers[0]['seconds'] * 1e3:,.{int(peers[0]['seconds'] < 0.01)}f} ms | {ratios} |")
    return rows


def _expressions(lines: Lines) -> list[str]:
    formulas = [line for line in lines if line["peer"] == "its formula"]
    cells = [
        f"`{whole['work'].split()[0]}` | {_ratio(whole)} | {_ratio(grouped)}"
        for whole, grouped in zip(formulas[::2], formulas[1::2], strict=True)
    ]
    half = (len(cells) + 1) // 2
    rows = [f"| {left} | {right} |" for left, right in zip(cells[:half], [*cells[half:], "| |"], strict=False)]
    return ["| metric | select | group_by " * 2 + "|", "|---|--:|--:" * 2 + "|", *rows]


def _draw(lines: Lines) -> None:
    bars = pl.DataFrame([line for line in lines if line["peer"] in ("by hand", "NumPy")]).select("work", "ratio")
    base = alt.Chart(bars, width=380).encode(
        alt.Y("work", sort=None, title=None, axis=alt.Axis(labelLimit=320)),
        alt.X("ratio", title="times as fast as hand-written Polars, DuckDB or NumPy"),
    )
    labels = base.mark_text(align="left", dx=4).encode(alt.Text("ratio", format=".1f"))
    even = alt.Chart().mark_rule(strokeDash=[4, 3]).encode(x=alt.datum(1))
    (base.mark_bar(color="#0072B2") + labels + even).save(ROOT / "docs" / "images" / "speed.png", scale_factor=1.5)


def main() -> None:
    figures: dict[str, Lines] = json.loads((ROOT / "build" / "bench.json").read_text())

    def fill(match: re.Match[str]) -> str:
        lines = [line for name in match[1].split() for line in figures[name]]
        rows = _expressions(lines) if match[1] == "expressions" else _table(lines)
        return "\n".join([f"<!-- figures: {match[1]} -->", "", *rows, "", "<!-- end -->"])

    page = re.sub(r"<!-- figures: ([\w ]+) -->.*?<!-- end -->", fill, PAGE.read_text(encoding="utf-8"), flags=re.DOTALL)
    PAGE.write_text(page, encoding="utf-8")
    _draw([*figures["summaries"], *figures["scales"], *figures["distributions"]])


if __name__ == "__main__":
    main()

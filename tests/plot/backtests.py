"""Small backtests whose scores can be worked out in the head, and ways to read what was drawn of them."""

from datetime import date, timedelta
from html.parser import HTMLParser

import polars as pl

import polars_metrics as pm

HOSTILE = [
    "</script><script>console.error('ran')</script>",
    "<img src=x onerror=console.error('ran')>",
    'a.b[0] "c" \\ &amp;',
    "^f.*$",
    "constructor",
]


def weekly():
    """Two series, 12 weekly origins and 3 steps. `good` is 1 too high a step in a, and 2 in b; `bad` is worse."""
    rows = []
    for series, size in (("a", 1), ("b", 2)):
        for week in range(12):
            origin = date(2024, 1, 1) + timedelta(weeks=week)
            for step in (1, 2, 3):
                y = 100.0 + week + step
                bad = y - 4 * size * step - week % 2
                rows.append((series, origin, origin + timedelta(weeks=step), y, y + size * step, bad))
    frame = pl.DataFrame(rows, ["unique_id", "cutoff", "ds", "y", "good", "bad"], orient="row")
    return frame.with_columns((pl.col("good") - 2.5).alias("good-lo-80"), (pl.col("good") + 2.5).alias("good-hi-80"))


def hostile():
    """`weekly` with every model, series and column under an awkward name."""
    script, image, dotted, pattern, reserved = HOSTILE
    frame = weekly().with_columns(pl.col("unique_id").replace({"a": script, "b": dotted}), third=pl.col("bad") - 1)
    frame = frame.with_columns(step=(pl.col("ds") - pl.col("cutoff")).dt.total_days() // 7)
    names = {"unique_id": "<b>id", "cutoff": "o.[1]", "ds": dotted, "y": image, "step": "s'\"\\", "bad": pattern}
    frame.columns = [names.get(name, name) for name in frame.columns]
    models = {
        script: pm.Forecast("good", quantiles={0.1: "good-lo-80", 0.9: "good-hi-80"}),
        dotted: pattern,
        reserved: "third",
    }
    return pm.Backtest(frame, actual=image, series="<b>id", time=dotted, origin="o.[1]", step="s'\"\\", models=models)


def crowd(models, origins, series=1):
    """Model `m<i>` is `models - i` too high, give or take a wobble: the last is the best."""
    index = pl.int_range(origins * series)
    frame = pl.select(unique_id=index // origins, cutoff=index % origins, ds=index % origins + 1, y=index.sin())
    return frame.with_columns(
        (pl.col("y") + models - i + (pl.int_range(pl.len()) * (i + 1)).cos() / 4).alias(f"m{i}") for i in range(models)
    )


class Page(HTMLParser):
    """The tags of a report, and by section its text, the text of its charts, its table rows and its charts' marks."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.attributes, self.text, self.labels, self.rows, self.marks = set(), set(), {}, {}, {}, {}
        self._section, self._open = "top", []
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        attributes = dict(attrs)
        self.tags.add(tag)
        self.attributes.update(attrs)
        if tag == "section":
            self._section = attributes["id"]
        elif tag == "svg":
            self.marks.setdefault(self._section, []).append(0)
        elif tag == "tr":
            self.rows.setdefault(self._section, []).append([])
        elif tag == "path" and attributes.get("d") and "role-mark" in self._open[-1][1]:
            self.marks[self._section][-1] += 1
        if tag not in ("meta", "link"):
            self._open.append((tag, attributes.get("class", "")))

    def handle_endtag(self, tag):
        assert self._open.pop()[0] == tag

    def handle_data(self, data):
        tag = self._open[-1][0] if self._open else ""
        if tag in ("td", "th"):
            self.rows[self._section][-1].append(data)
        if tag == "text":
            self.labels.setdefault(self._section, []).append(data)
        elif tag != "style":
            self.text[self._section] = f"{self.text.get(self._section, '')} {data}"


def report(backtest, folder, *arguments, **options):
    return Page(backtest.report(folder / "report.html", *arguments, **options).read_text(encoding="utf-8"))

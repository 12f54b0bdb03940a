"""Which models a chart shows, and the colour and dash that each keeps in all of them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from polars_metrics._options import did_you_mean, listing

#: Six of Okabe and Ito's colours, then two of Tol's. Both sets were made for colour-blind readers.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#332288", "#882255")
DASHES = ((1, 0), (6, 3), (2, 2), (8, 3, 2, 3))
SHAPES = ("circle", "square", "triangle-up", "diamond", "triangle-down", "cross")
INK = "#222222"
MOST_MODELS = len(COLOURS) * len(DASHES)


@dataclass(frozen=True)
class Palette:
    #: Every model. If they outnumber the colours, the best come first.
    order: Sequence[str]
    #: What they are the best by.
    ranked_by: str = ""

    def pick(self, models: str | Sequence[str] | None) -> tuple[list[str], list[str]]:
        """The models to draw, and a note if some were left out unasked."""
        if models is None:
            shown = list(self.order[: len(COLOURS)])
            note = f"The best {len(shown)} of {len(self.order):,} models by {self.ranked_by}."
            return shown, [note] * (len(shown) < len(self.order))
        if not isinstance(models, (str, list, tuple)):
            raise TypeError(f"`models` must be a model's name or a list of names, not {models!r}.")
        shown = list(dict.fromkeys([models] if isinstance(models, str) else models))
        if not 1 <= len(shown) <= MOST_MODELS:
            raise ValueError(f"A chart shows 1 to {MOST_MODELS} models, but `models` names {len(shown)}.")
        for name in shown:
            if name not in self.order:
                raise ValueError(
                    f"There is no model {name!r}.{did_you_mean(name, self.order)} The models are {listing(self.order)}."
                )
        return shown, []

    def colour(self, model: str) -> str:
        return COLOURS[self.order.index(model) % len(COLOURS)]

    def dash(self, model: str) -> list[int]:
        return list(DASHES[self.order.index(model) // len(COLOURS) % len(DASHES)])

    def shape(self, model: str) -> str:
        return SHAPES[self.order.index(model) % len(SHAPES)]

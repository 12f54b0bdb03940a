"""Where each training window starts and ends, and which rows are forecast from it."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from polars_metrics._options import flag, whole_number
from polars_metrics._rolling.observed import Observed

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

Positions: TypeAlias = "NDArray[np.int64]"

LONGEST_HORIZON = 1_000_000
_MOST_ROWS = 2**32 - 1
_SERIES_NAMED = 10


class Windows(NamedTuple):
    """A window trains on the rows from `start` up to `cut`, and is tested on those from `cut` up to `end`."""

    fold: Positions
    start: Positions
    cut: Positions
    end: Positions


def ranges(starts: Positions, lengths: Positions) -> Positions:
    """The numbers of several ranges, one range after another."""
    import numpy as np

    numbers: Positions = np.arange(lengths.sum()) + np.repeat(starts - (lengths.cumsum() - lengths), lengths)
    return numbers


class Scheme:
    """The options that place the windows."""

    def __init__(
        self,
        owner: str,
        horizon: int,
        initial: int | None,
        folds: int | None,
        stride: int | None,
        max_train: int | None,
        partial: bool,
    ) -> None:
        def size(argument: str, value: int | None) -> int | None:
            return None if value is None else whole_number(owner, argument, value, most=_MOST_ROWS)

        self._owner = owner
        self.horizon = whole_number(owner, "horizon", horizon, most=LONGEST_HORIZON)
        self._initial, self._folds = size("initial", initial), size("folds", folds)
        self._stride = size("stride", stride) or self.horizon
        self._max_train = size("max_train", max_train)
        self._shortest_test = 1 if flag(owner, "partial", partial) else self.horizon
        if (initial is None) == (folds is None):
            raise ValueError(
                f"{owner} needs either `initial`, the rows to train on first, or `folds`, the number of origins to "
                f"take from the end, but got {'neither' if initial is None else 'both'}."
            )

    def place(self, observed: Observed) -> Windows:
        """The windows in order of series, then of origin."""
        import numpy as np

        firsts, lengths = observed.offsets[:-1], np.diff(observed.offsets)
        # Training lengths lie on a grid. Without `initial`, it is the one whose last full window ends with the data.
        shortest = (
            np.full_like(lengths, self._initial) if self._initial else (lengths - self.horizon - 1) % self._stride + 1
        )
        counts = np.maximum((lengths - self._shortest_test - shortest) // self._stride + 1, 0)
        self._report_short_series(observed, firsts[counts == 0], lengths)
        kept = np.minimum(counts, self._folds) if self._folds else counts
        on_grid = ranges(counts - kept, kept)
        fold = ranges(kept.max() - kept, kept) if self._folds else on_grid
        start = np.repeat(firsts, kept)
        cut = start + np.repeat(shortest, kept) + on_grid * self._stride
        end = np.minimum(cut + self.horizon, np.repeat(firsts + lengths, kept))
        return Windows(fold, np.maximum(start, cut - self._max_train) if self._max_train else start, cut, end)

    def _report_short_series(self, observed: Observed, short: Positions, lengths: Positions) -> None:
        train = self._initial or 1
        need = f"{train + self._shortest_test:,} rows ({train:,} to train on and {self._shortest_test:,} to forecast)"
        if len(short) == len(lengths):
            raise ValueError(
                f"{self._owner}: a fold needs {need}, but the longest series has {lengths.max(initial=0):,}. "
                f"Lower {'`initial` or ' if self._initial else ''}`horizon`, or give more observations."
            )
        if len(short):
            named = "; ".join(observed.series_at(row) for row in short[:_SERIES_NAMED].tolist())
            more = f" and {len(short) - _SERIES_NAMED:,} more" if len(short) > _SERIES_NAMED else ""
            warnings.warn(
                f"{self._owner} left out {len(short):,} of {len(lengths):,} series as too short for a fold, which "
                f"needs {need}: {named}{more}.",
                stacklevel=4,
            )

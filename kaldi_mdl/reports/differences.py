"""The difference between two systems on the same speech, with its 95% interval."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from kaldi_mdl.numerics.arrays import Floats

BETTER, TIE, WORSE = "better", "tie", "worse"


class Difference(NamedTuple):
    """The bounds are None where one unit holds all the speech, so that nothing shows the spread."""

    change: float
    low: float | None
    high: float | None

    def verdict(self, higher_is_better: bool) -> str:
        if self.low is None or self.high is None or self.low <= 0 <= self.high:
            return TIE
        return BETTER if (self.low > 0) == higher_is_better else WORSE

    def interval(self, digits: int) -> str:
        if self.low is None or self.high is None:
            return "no interval"
        return f"{self.low:+.{digits}f} to {self.high:+.{digits}f}"


def paired_difference(changes: Floats, sizes: Floats) -> Difference:
    """Both are (units,): each independent unit's change d, and its frames or words m.

    The estimate is the ratio r = sum d / sum m. Over n units its standard error is

        sqrt(n / (n - 1) sum (d - r m)^2) / sum m

    and the interval is Student's, with n - 1 degrees of freedom.
    """
    from scipy.special import stdtrit

    total, units = float(sizes.sum()), int(((sizes > 0) | (changes != 0)).sum())
    change = float(changes.sum()) / total
    if units < 2:
        return Difference(change, None, None)
    error = np.sqrt(units / (units - 1) * ((changes - change * sizes) ** 2).sum()) / total
    margin = float(stdtrit(units - 1, 0.975) * error)
    return Difference(change, change - margin, change + margin)

"""The built-in rules that MS-RPA is compared with: plain averaging, and W-MSR.

W-MSR (weighted mean subsequence reduced) is from LeBlanc, Zhang, Koutsoukos and Sundaram,
"Resilient Asymptotic Consensus in Robust Networks" (2013): before averaging, drop up to f values
above your own and up to f below. Here that is done for each coordinate.
"""

from dataclasses import dataclass
from typing import Any

import numpy

from msrpa_ros.protocol.rule import Observation, Rule


@dataclass
class Average(Rule):
    """Sends the mean of its own estimate and of all that it heard."""

    #: The weight of its own estimate, beside 1 for each neighbour's.
    own_weight: float = 1.0
    #: The inputs that every follower's sums have room for. numpy picks the order of a sum by its
    #: length, and W-MSR magnifies rounding, so followers alone and all at once must agree on this.
    width: int = 0

    def send(self, seen: Observation) -> Any:
        if not seen.heard:
            return seen.estimate
        heard = numpy.full((1, max(self.width, len(seen.heard)), len(seen.state)), numpy.nan)
        heard[0, : len(seen.heard)] = list(seen.heard.values())
        return self.refined(numpy.array([seen.estimate]), heard, seen.f)[0].tolist()

    def refined(self, own: Any, heard: Any, f: int) -> Any:
        """Return the next estimates of some followers.

        `own` is followers x coordinates. `heard` is followers x inputs x coordinates, with NaN
        where nothing came.
        """
        with numpy.errstate(over="ignore", invalid="ignore"):  # the follower refuses the result
            offsets = heard - own[:, None]
            offsets.sort(axis=1)  # NaN sorts last
            kept = self._kept(offsets, f)
            weight = kept.sum(axis=1) + self.own_weight
            total = numpy.where(kept, offsets, 0.0).sum(axis=1)
            return own + total / numpy.where(weight, weight, 1.0)

    def _kept(self, offsets: Any, f: int) -> Any:
        """Tell which of the sorted offsets from a follower's own estimate count."""
        return ~numpy.isnan(offsets)


class Wmsr(Average):
    """Averages too, but first drops up to f values above its own and up to f below."""

    def _kept(self, offsets: Any, f: int) -> Any:
        kept, came = offsets <= 0, super()._kept(offsets, f)
        kept[:, : max(came.shape[1] - f, 0)] |= came[:, f:]  # those that have f more above them
        kept[:, :f] &= offsets[:, :f] >= 0
        return kept

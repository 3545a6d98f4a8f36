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
    """The rule by which a follower sends the mean of its own estimate and the values it heard."""

    #: The weight of the follower's own estimate. Each neighbour's value has the weight 1.
    own_weight: float = 1.0
    #: How many inputs every follower's sums are padded to. numpy picks the order of a sum by its
    #: length, and W-MSR magnifies rounding. So the length must be the same whether a follower is
    #: computed alone, or together with all the others.
    width: int = 0

    def send(self, seen: Observation) -> Any:
        """Return the weighted mean of the follower's own estimate and the values that it heard.

        That is its next estimate of the reference, which is unchanged if it heard nothing.
        """
        if not seen.heard:
            return seen.estimate
        heard = numpy.full((1, max(self.width, len(seen.heard)), len(seen.state)), numpy.nan)
        heard[0, : len(seen.heard)] = list(seen.heard.values())
        return self.refine(numpy.array([seen.estimate]), heard, seen.f)[0].tolist()

    def refine(self, own: Any, heard: Any, f: int) -> Any:
        """Return several followers' next estimates of the reference, each a weighted mean.

        The result is an array shaped like `own`. `f` is how many in-neighbours may lie.

        `own` has their present estimates, as followers x coordinates. `heard` has what they
        received, as followers x inputs x coordinates, with NaN where nothing came.
        """
        with numpy.errstate(over="ignore", invalid="ignore"):  # the follower refuses the result
            offsets = heard - own[:, None]
            offsets.sort(axis=1)  # NaN sorts last
            kept = self._select(offsets, f)
            weight = kept.sum(axis=1) + self.own_weight
            total = numpy.where(kept, offsets, 0.0).sum(axis=1)
            return own + total / numpy.where(weight, weight, 1.0)

    def _select(self, offsets: Any, f: int) -> Any:
        """Return a mask of the values to average: here, all that arrived.

        `offsets` are the heard values less the follower's own estimate, sorted, with NaN last.
        """
        return ~numpy.isnan(offsets)


class Wmsr(Average):
    """The W-MSR rule: drop up to f values above one's own and up to f below, and average."""

    def _select(self, offsets: Any, f: int) -> Any:
        """Return a mask of the heard values that W-MSR keeps for its average.

        `offsets` are the heard values less the follower's own estimate, sorted, with NaN last. Up
        to `f` of the most positive and up to `f` of the most negative are dropped, and so is NaN.
        """
        kept, came = offsets <= 0, super()._select(offsets, f)
        kept[:, : max(came.shape[1] - f, 0)] |= came[:, f:]  # those that have f more above them
        kept[:, :f] &= offsets[:, :f] >= 0
        return kept

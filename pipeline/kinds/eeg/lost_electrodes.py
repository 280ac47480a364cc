"""Voiding what was measured between an electrode's coming off and the recognition of that."""

import math
from collections import deque
from collections.abc import Mapping, Sequence

from breathwatch.estimators.eeg.derivation import Derivation
from breathwatch.estimators.series import TICK_S, Reason
from breathwatch.pipeline.results import Withdrawal

_KEPT_CHANGES = 16  # Far more changes of derivation than fit into the time that a loss goes unrecognised.


class LostElectrodes:
    """`reaches_s` says how long before and after its own time a sample shows in each group of measures."""

    def __init__(
        self, channels: Sequence[int], reaches_s: Mapping[tuple[str, ...], tuple[float, float]]
    ) -> None:
        self._channels = channels
        self._reaches_s = reaches_s
        self._changes = deque([(0, 0)], maxlen=_KEPT_CHANGES)  # Each a tick, and the candidate taken then.

    def update(self, derivation: Derivation) -> list[Withdrawal]:
        """Withdraw a lost candidate's quality, and the measures for as long as it was the one in use."""
        withdrawals = []
        for onset, end, lost in derivation.losses:
            withdrawals.append(
                Withdrawal(onset * TICK_S, end * TICK_S, Reason.NO_SIGNAL, channel=self._channels[lost])
            )
            changes = [*self._changes, *derivation.changes]
            lefts = [*(tick for tick, _ in changes[1:]), math.inf]
            for (taken, candidate), left in zip(changes, lefts, strict=True):
                from_s = max(onset, taken) * TICK_S
                to_s = min(end, left) * TICK_S
                if candidate == lost and from_s < to_s:
                    withdrawals += [
                        Withdrawal(max(0.0, from_s - before_s), to_s + after_s, Reason.NO_SIGNAL, measures)
                        for measures, (before_s, after_s) in self._reaches_s.items()
                    ]
        self._changes.extend(derivation.changes)
        return withdrawals

"""What the staff mark in a live night: the lights, pauses and its end."""

import math
import time

from breathwatch.monitor.alerts.alerts import Alerts
from breathwatch.monitor.bed.journal import Journal
from breathwatch.monitor.freshness import Freshness
from breathwatch.night.analysis.feeder import add_mark
from breathwatch.night.log import Mark
from breathwatch.night.night import Night
from breathwatch.runtime.errors import InputError
from breathwatch.stream.channels import Origin

_APART_S = 0.001  # So that their times tell their order.


class Marks:
    """Any thread may mark and read."""

    def __init__(self, night: Night, freshness: Freshness, alerts: Alerts, journal: Journal) -> None:
        self.ended = False
        """Whether a viewer has ended the night, so that nothing is watched or recorded."""
        self._night = night
        self._freshness = freshness
        self._alerts = alerts
        self._journal = journal
        self._restart = (-math.inf, 0.0)  # On the night's clock, and on the wall clock.

    @property
    def paused(self) -> bool:
        return self._night.log.paused_since_s() is not None

    @property
    def dark(self) -> bool:
        return self._night.log.dark_since_s() is not None

    @property
    def restart_s(self) -> float:
        """When the monitor was started again, if the night goes on after an outage."""
        return self._restart[0]

    def set_restart(self, time_s: float) -> None:
        """Say how far the wall clock has taken a night that goes on after an outage."""
        self._restart = time_s, time.monotonic()

    def add(self, mark: Mark) -> float:
        """Mark the present, and give its time. Raises InputError if that would change nothing."""
        self._check(mark)
        after_others_s = [made_s + _APART_S for made_s, _ in self._night.log.marks()]
        time_s = max([self._present_s(), *after_others_s])
        add_mark(self._night, mark, time_s)
        self._journal.add("mark", {"time_s": time_s, "text": mark.value})
        self.heed(mark, time_s)
        return time_s

    def heed(self, mark: Mark, time_s: float) -> None:
        """Let the alerts follow a mark."""
        if mark is Mark.PAUSED:
            self._alerts.mute(time_s)
        elif mark is Mark.RESUMED:
            self._alerts.unmute(time_s)

    def end_night(self) -> None:
        self.ended = True

    def _check(self, mark: Mark) -> None:
        if not self._journal.live:
            raise InputError("the night so far is still being read back: try again in a moment")
        if mark is Mark.PAUSED and self.paused:
            raise InputError("the recording is already paused")
        if mark is Mark.RESUMED and not self.paused:
            raise InputError("there is no pause to end")
        if mark is Mark.LIGHTS_OFF and self.dark:
            raise InputError("the lights are already marked off")

    def _present_s(self) -> float:
        """A device that is unplugged sends nothing, but its night goes on."""
        night = self._night
        restart_s, restarted_at = self._restart
        if night.origin is not Origin.DEVICE:
            return night.time_s
        if night.time_s < restart_s:
            return restart_s + time.monotonic() - restarted_at
        return night.time_s + self._freshness.quiet_s

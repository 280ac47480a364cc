"""The console tells of each alert."""

from breathwatch.dashboard.watched_beds import WatchedBeds
from breathwatch.live.narration import Narrator
from breathwatch.monitor.alerts.cause import Cause
from breathwatch.monitor.bed.bed import Bed
from breathwatch.monitor.watch.watch import Watch
from breathwatch.night.log import AlertKind


def test_an_alert_is_printed_as_it_comes_and_goes_even_as_the_night_changes(capsys):
    watched_beds = WatchedBeds([Watch(bed := Bed("bed"))])
    narrator = Narrator(watched_beds, strict=False)
    cause = Cause(AlertKind.LONG_APNEA, "Long apnea")

    def printed():
        narrator.update()
        return [line for line in capsys.readouterr().out.splitlines() if "Alert" in line]

    bed.alerts.track(cause, 60.0, None)
    assert printed() == ["bed: Alert at 00:01:00: Long apnea"]
    assert printed() == []
    bed.alerts.track(cause, 60.0, 110.0)
    watched_beds.watches[0] = Watch(Bed("bed"))
    assert printed() == ["bed: Alert over at 00:01:50: Long apnea"]

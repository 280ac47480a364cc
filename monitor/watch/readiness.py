"""Whether a bed is being analysed, for probes and metrics."""

from breathwatch.monitor.watch.watch import Watch


def not_analysing(watch: Watch) -> list[str]:
    """Every reason why not. It asks no thread, so it is right when they are all dead."""
    bed = watch.bed
    night = watch.bed.night
    if bed.marks.ended:
        return ["The night has ended"]
    reasons = [worker.fault or f"{worker.title} is down" for worker in watch.workers if not worker.working]
    silent = [sensor.channel for sensor in night.sensors if bed.freshness.silent(sensor.channel)]
    if not watch.ready:
        reasons.append(bed.activity or "Not started")
    elif not night.channels:
        reasons.append("No stream")
    elif not night.sensors:
        reasons.append("No channel has a role")
    elif bed.freshness.is_behind:
        reasons.append(f"The analysis is {bed.freshness.behind_s:.0f} s behind")
    elif silent:
        reasons.append(f"No fresh samples from {', '.join(night.channels[at].label for at in silent)}")
    reasons += [f"The measure {name} hung" for name in watch.analysis.hung_measures]
    return reasons + [str(failure) for failure in bed.analyser.failures]

"""What the bed page says of the stages that it shows."""

from breathwatch.monitor.staging.live_stages import LiveStages
from breathwatch.night.night import Night
from breathwatch.night.stage_rows import StageSource
from breathwatch.stream.channels import Origin


def stage_caption(night: Night, staging: LiveStages | None) -> str:
    """Where they come from. The newest automatic epoch is given with its time, so that its age shows."""
    if night.stage_source is StageSource.SCORING:
        source = "the simulator" if night.origin is Origin.SIMULATED else "a scoring or markers"
        if staging:
            return f"Stages from {source}, not automatic"
        return f"Stages from {source}"
    rows = night.automatic_stages.rows
    if rows:
        title = "Automatic stages"
        if night.stages_provisional:
            title = "Automatic, provisional stages"
        if staging and staging.failure:
            title += " (not being renewed)"
        newest = rows[-1]
        until = night.clock(newest.end_s)[:5]
        return f"{title}: {newest.stage} at {until}, confidence {newest.confidence:.2f}"
    if staging:
        return f"No automatic stages: {staging.failure or staging.lacking or 'waiting for the first'}"
    return ""

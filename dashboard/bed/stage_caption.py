"""What the bed page says of the stages that it shows."""

from breathwatch.monitor.staging.live_stages import LiveStages
from breathwatch.night.night import Night
from breathwatch.night.stage_rows import SCORING
from breathwatch.stream.channels import Origin


def stage_caption(night: Night, staging: LiveStages | None) -> str:
    """Where they come from. The newest automatic epoch is given with its time, so that its age shows."""
    if night.stage_source == SCORING:
        source = "the simulator" if night.origin is Origin.SIMULATED else "a scoring or markers"
        return f"Stages from {source}{', not automatic' if staging else ''}"
    rows = night.automatic_stages.rows
    if rows:
        kind = "Automatic, provisional stages" if night.stages_provisional else "Automatic stages"
        stuck = " (not being renewed)" if staging and staging.failure else ""
        newest = rows[-1]
        until = night.clock(newest.end_s)[:5]
        return f"{kind}{stuck}: {newest.stage} at {until}, confidence {newest.confidence:.2f}"
    if staging:
        return f"No automatic stages: {staging.failure or staging.lacking or 'waiting for the first'}"
    return ""

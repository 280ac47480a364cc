"""How far live stages agree with the scorer: each epoch as first shown, and once the night is over."""

from common import SHARED, Row

from breathwatch.monitor.staging.process import StagingProcess
from support.live_staging import agreement, first_staged

NIGHT = SHARED and SHARED / "recordings" / "sleep-eeg.edf"


def row(work, epochs, target):
    share = agreement(epochs, NIGHT)
    return Row(work, f"{share:.3f} of {len(epochs)} epochs", f"{target}", share >= target)


def rows():
    if not NIGHT:
        yield Row("Live stages that agree with the scorer", "Left out, as it needs a real recording")
        return
    with StagingProcess() as process:
        first, bed, stages = first_staged(NIGHT, process)
        yield row("Live stages that agree with the scorer, as first shown", first, 0.72)
        bed.analyser.finish()
        stages.conclude()
        yield row("The same once the night is over", bed.night.automatic_stages.rows, 0.84)

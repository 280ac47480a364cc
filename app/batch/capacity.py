"""How many nights this machine can analyse at once."""

from collections.abc import Sequence

from breathwatch.runtime.system import cores, free_bytes
from breathwatch.stored.reading import Job

_WORKER_BYTES = 600e6  # The libraries, and a long night's results and report. EDF is read in blocks.
_STAGING_BYTES = 1000e6  # Staging holds whole signals, and loads MNE and a model.
_PACKED_RATIO = 4  # A packed XDF file is unpacked to be read.


def _needed_bytes(job: Job) -> float:
    held = {".xdf": 1, ".xdfz": _PACKED_RATIO, ".gz": _PACKED_RATIO}.get(job.path.suffix.lower(), 0)
    size = job.path.stat().st_size if job.path.is_file() else 0
    staging = _STAGING_BYTES if job.stage else 0
    return _WORKER_BYTES + staging + held * size


def workers_for(jobs: Sequence[Job]) -> int:
    """One a core, and no more than fit in memory if each had the largest night."""
    return max(1, int(min(cores(), free_bytes() / max(map(_needed_bytes, jobs), default=1))))

"""How many nights this machine can analyse at once."""

import math
import os
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from breathwatch.analysis import Job

_WORKER_BYTES = 600e6  # The libraries, and a long night's results and report. EDF is read in blocks.
_STAGING_BYTES = 1000e6  # Staging holds whole signals, and loads MNE and a model.
_PACKED_RATIO = 4  # A packed XDF file is unpacked to be read.
_GROUP = Path("/sys/fs/cgroup")


def cores() -> int:
    """Those that this process may use, within a container's quota."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with suppress(OSError, ValueError):
        quota, period = map(int, (_GROUP / "cpu.max").read_text().split())
        count = min(count, math.ceil(quota / period))
    return count


def free_bytes() -> float:
    """Within a container's limit. Where the system does not say, half of all; failing that, no limit."""
    free = math.inf
    with suppress(AttributeError, OSError, ValueError):
        free = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2
    with suppress(OSError):
        if match := re.search(r"MemAvailable:\s*(\d+) kB", Path("/proc/meminfo").read_text()):
            free = int(match[1]) * 1024
    with suppress(OSError, ValueError):
        # The group's total includes cached files, which give way.
        if match := re.search(r"^anon (\d+)", (_GROUP / "memory.stat").read_text(), re.MULTILINE):
            free = min(free, int((_GROUP / "memory.max").read_text()) - int(match[1]))
    return free


def _needed_bytes(job: Job) -> float:
    held = {".xdf": 1, ".xdfz": _PACKED_RATIO, ".gz": _PACKED_RATIO}.get(job.path.suffix.lower(), 0)
    size = job.path.stat().st_size if job.path.is_file() else 0
    return _WORKER_BYTES + _STAGING_BYTES * job.stage + held * size


def workers_for(jobs: Sequence[Job]) -> int:
    """One a core, and no more than fit in memory if each had the largest night."""
    return max(1, int(min(cores(), free_bytes() / max(map(_needed_bytes, jobs), default=1))))

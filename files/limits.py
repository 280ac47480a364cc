"""Sizes beyond which a file is refused. Each is well above what a sleep lab records."""

from pathlib import Path

from breathwatch.runtime.errors import InputError

MAX_CHANNELS = 1024
MAX_RATE_HZ = 50_000.0
MAX_DURATION_S = 14 * 86_400.0
MAX_RECORD_BYTES = 64 << 20
MAX_ANNOTATIONS = 500_000
MAX_TEXT_BYTES = 32 << 20
MAX_UNPACKED_BYTES = 64 << 30


def check_duration(path: Path, duration_s: float) -> None:
    if duration_s > MAX_DURATION_S:
        raise InputError(
            f"{path} spans {duration_s:,.0f} s ({duration_s / 86_400:.1f} days) or more, and the limit is "
            f"{MAX_DURATION_S:,.0f} s ({MAX_DURATION_S / 86_400:.0f} days): export a shorter part"
        )

"""Sizes beyond which a file is refused. Each is well above what a sleep lab records."""

MAX_CHANNELS = 1024
MAX_RATE_HZ = 50_000.0
MAX_DURATION_S = 14 * 86_400.0
MAX_RECORD_BYTES = 64 << 20
MAX_ANNOTATIONS = 500_000
MAX_TEXT_BYTES = 32 << 20

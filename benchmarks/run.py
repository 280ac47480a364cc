"""Prints the table of docs/performance.md. Name parts to run only those."""

import sys
from importlib import import_module

import common  # noqa: F401

PARTS = {
    "kernels": ("kernels", "rows"),
    "stored": ("stored", "rows"),
    "delay": ("live", "delay_rows"),
    "bed": ("live", "bed_rows"),
    "beds": ("live", "beds_rows"),
    "start": ("live", "start_rows"),
    "night": ("pages", "night_rows"),
    "ward": ("pages", "ward_rows"),
    "soak": ("soak", "rows"),
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"No part {', '.join(sorted(unknown))}: choose from {', '.join(PARTS)}.")
    print("| Work | Measured | Target |\n|---|---|---|")
    for part in sys.argv[1:] or PARTS:
        module, function = PARTS[part]
        for row in getattr(import_module(module), function)():
            print("|", " | ".join(row), "|", flush=True)

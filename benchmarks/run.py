"""Measures the figures of docs/performance.md, each beside its target. Name parts to run only those."""

import compileall
import sys
from importlib import import_module

from common import SHARED

import breathwatch

PARTS = (
    "kernels",
    "shortcuts",
    "stored",
    "scorer",
    "cohort",
    "delay",
    "ventilation",
    "beds",
    "start",
    "night",
    "review",
    "ward",
    "staging",
    "soak",
)

if __name__ == "__main__":
    unknown = set(sys.argv[1:]) - set(PARTS)
    if unknown:
        sys.exit(f"No part {', '.join(sorted(unknown))}: choose from {', '.join(PARTS)}.")
    compileall.compile_dir(breathwatch.__path__[0], quiet=2)  # As pip does, and has done for the peers.
    if not SHARED:
        print("There is no reference folder, so these figures are for a simulated night of 7 channels.\n")
    print("| Work | Measured | Target | Met |\n|---|---|---|---|")
    for part in sys.argv[1:] or PARTS:
        for row in import_module(part).rows():
            print(row, flush=True)

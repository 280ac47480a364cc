"""Each case has modules of its own, so that three processes serve all: to fill, to mend and to load."""

import json
import os
import subprocess
import sys

import pytest

OTHER = """
from breathwatch.estimators.jit import kernel
GAIN = 2
BASE = 100
@kernel
def offset(x):
    return x + 10
"""
OWN = """
from breathwatch.estimators.jit import kernel
import other_{case} as other
from other_{case} import GAIN, offset
@kernel
def outer(x):
    return offset(x) * GAIN + other.BASE + 0
"""
PROGRAM = """
import importlib, json, sys
kernels = {case: importlib.import_module(f"own_{case}").outer for case in sys.argv[1:]}
print(json.dumps({case: [outer(1), len(outer.stats.cache_hits)] for case, outer in kernels.items()}))
"""
# The module, the old and the new text, and the result after that edit.
EDITS = {
    "imported_constant": ("other", "GAIN = 2", "GAIN = 3", 133),
    "callee": ("other", "x + 10", "x + 20", 142),
    "attribute": ("other", "BASE = 100", "BASE = 200", 222),
    "own_code": ("own", "+ 0", "+ 1", 123),
}
DAMAGES = {
    "emptied": lambda content: b"",
    "halved": lambda content: content[: len(content) // 2],
    "overwritten": lambda content: content[:200] + b"\xcc" * len(content[200:1200]) + content[1200:],
}
DAMAGED = [f"{damage}_{suffix}" for damage in DAMAGES for suffix in ("nbi", "nbc")]
CASES = [*EDITS, *DAMAGED]


def call_all(folder):
    """By case, the kernel's result in a new process, and whether it came from the cache."""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")}
    command = [sys.executable, "-B", "-c", PROGRAM, *CASES]
    return json.loads(subprocess.check_output(command, env=environment, cwd=folder))


def edit(folder, case):
    module, old, new, _ = EDITS[case]
    path = folder / f"{module}_{case}.py"
    before = path.stat()
    path.write_text(path.read_text().replace(old, new))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def spoil(folder, case):
    damage, suffix = case.split("_")
    paths = list((folder / "cache").rglob(f"*_{case}.*.{suffix}"))
    assert len(paths) == 2
    for path in paths:
        path.write_bytes(DAMAGES[damage](path.read_bytes()))


@pytest.fixture(scope="module")
def calls(tmp_path_factory):
    """By case, the call that fills the cache, the one after the edit or the damage, and one more."""
    folder = tmp_path_factory.mktemp("kernels")
    for case in CASES:
        (folder / f"other_{case}.py").write_text(OTHER)
        (folder / f"own_{case}.py").write_text(OWN.format(case=case))
    filling = call_all(folder)
    for case in EDITS:
        edit(folder, case)
    for case in DAMAGED:
        spoil(folder, case)
    mending = call_all(folder)
    loading = call_all(folder)
    return {case: [filling[case], mending[case], loading[case]] for case in CASES}


@pytest.mark.parametrize("case", EDITS)
def test_a_stale_kernel_is_rebuilt_though_its_file_keeps_date_and_size(calls, case):
    *_, result = EDITS[case]
    assert calls[case] == [[122, 0], [result, 0], [result, 1]]


@pytest.mark.parametrize("case", DAMAGED)
def test_a_damaged_file_is_rebuilt(calls, case):
    assert calls[case] == [[122, 0], [122, 0], [122, 1]]

"""The order in which files are handed to the workers, and start-up work that need not be repeated."""

import compileall
import gc
import os
import sys
from pathlib import Path

import pytest

import breathwatch

TESTS = Path(__file__).parents[1]
ORDER = (
    # It compiles every kernel, once. Meanwhile the other workers get tests that need none of them.
    "pipeline/test_warmup.py",
    "stream",
    "estimators/test_sealed_cache.py",
    "estimators/test_jit.py",
    "runtime",
    "test_skips.py",
    # Long files come before short ones, so that no worker is left alone with one at the end.
    "simulators",
    "ward",
    "test_soak.py",
    "manual",
    "dashboard",
    "monitor",
    "app",
    "pipeline",
)


def _place(item):
    for place, name in enumerate(ORDER):
        if item.path.is_relative_to(TESTS / name):
            return place
    return len(ORDER)


def _write_bytecode():
    for folder, _, _ in os.walk(Path(breathwatch.__file__).parent, followlinks=True):
        compileall.compile_dir(folder, maxlevels=0, quiet=2)


def pytest_configure(config):
    # Left to itself, xdist hands out the files with the most tests first, and those are the quickest.
    config.option.loadscopereorder = False
    # Without bytecode, each of the hundreds of commands that the tests start compiles our source again.
    if sys.dont_write_bytecode and not hasattr(config, "workerinput"):
        _write_bytecode()


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    items.sort(key=_place)


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """What the test files import stays to the end, so it need not be searched for garbage."""
    gc.disable()
    try:
        return (yield)
    finally:
        gc.freeze()
        gc.enable()

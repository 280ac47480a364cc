"""The order in which files are handed to the workers, and start-up work that need not be repeated."""

import compileall
import gc
import os
import subprocess
import sys
from pathlib import Path

import pytest

import breathwatch
from support.waiting import wait_until

TESTS = Path(__file__).parents[1]
WITHOUT_KERNELS = (
    "stream/lsl/test_receiver.py",
    "stream/lsl/test_quiet_senders.py",
    "simulators/test_replay.py",
    "estimators/test_jit.py",
    "estimators/test_sealed_cache.py",
    "manual/test_settings_page.py",
    "simulators/test_patient_artefacts.py",
    "simulators/test_patient_physiology.py",
    "simulators/test_patient_reading.py",
    "stream/clocks",
    "test_skips.py",
)
"""Work for the other workers while the first compiles the kernels."""
ORDER = (
    "pipeline/test_warmup.py",
    *WITHOUT_KERNELS,
    # Long files come before short ones, so that no worker is left alone with one at the end.
    # Those with a browser, which keeps both cores busy, take turns with those that mostly wait.
    "dashboard/bed/test_controls.py",
    "manual",
    "ward",
    "test_soak.py",
    "pipeline/running",
    "simulators",
    "dashboard/bed/test_demo_page.py",
    "monitor/recording",
    "stream",
    "dashboard/server",
    "monitor/watch",
    "dashboard/ward",
    "app/cli",
    "dashboard",
    "app",
    "monitor",
    "pipeline",
)
_COMPILE = "from breathwatch.pipeline.warmup import kernels_ready; kernels_ready().wait()"


def _is_in(item, name):
    return item.path.is_relative_to(TESTS / name)


def _place(item):
    for place, name in enumerate(ORDER):
        if _is_in(item, name):
            return place
    return len(ORDER)


def _await_kernels(folder):
    """The first worker to come fills numba's cache. Otherwise every process would compile at once."""
    compiled = folder / "kernels-compiled"
    try:
        (folder / "kernels-claimed").touch(exist_ok=False)
    except FileExistsError:
        wait_until(compiled.exists, 600, what="the kernels", every_s=0.1)
        return
    try:
        subprocess.run([sys.executable, "-c", _COMPILE], check=True)
    finally:
        compiled.touch()


def _is_worker(config):
    return hasattr(config, "workerinput")


def _write_bytecode():
    for folder, _, _ in os.walk(Path(breathwatch.__file__).parent, followlinks=True):
        compileall.compile_dir(folder, maxlevels=0, quiet=2)


def pytest_configure(config):
    # Left to itself, xdist hands out the files with the most tests first, and those are the quickest.
    config.option.loadscopereorder = False
    # Without bytecode, each of the hundreds of commands that the tests start compiles our source again.
    if sys.dont_write_bytecode and not _is_worker(config):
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


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    if _is_worker(item.config) and not any(_is_in(item, name) for name in WITHOUT_KERNELS):
        _await_kernels(Path(item.config.option.basetemp).parent)

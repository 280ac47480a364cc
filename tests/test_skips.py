"""Which skipped tests CI allows, tried on a small suite of its own."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

SUPPORT = Path(__file__).with_name("support")
REAL = "def test_real(shared):\n    assert shared.name == 'shared'\n"
OTHER = "import pytest\ndef test_other():\n    pytest.skip('no Chromium')\n"


def suite(folder, tests, *options, **variables):
    support = folder / "clone" / "tests" / "support"
    support.mkdir(parents=True)
    for name in ("__init__.py", "reference.py", "skips.py"):
        (support / name).write_bytes((SUPPORT / name).read_bytes())
    (support.parent / "test_it.py").write_text(tests)
    environment = {name: value for name, value in os.environ.items() if name != "BREATHWATCH_SHARED"}
    environment |= {"CI": "true", "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1", **variables}
    command = [sys.executable, "-m", "pytest", "-p", "support.skips", *options]
    return subprocess.run(command, cwd=support.parent, env=environment, capture_output=True, text=True)


@pytest.mark.parametrize("options", [(), ("-p", "xdist.plugin", "-n", "1")])
def test_a_bare_clone_passes_and_says_what_it_left_out(tmp_path, options):
    done = suite(tmp_path, REAL, *options)
    assert done.returncode == 0 and "Left out: 1 tests on real recordings" in done.stdout


def test_nothing_is_left_out_beside_the_reference_folder(tmp_path):
    (tmp_path / "shared" / "recordings").mkdir(parents=True)
    done = suite(tmp_path, REAL)
    assert done.returncode == 0 and "1 passed" in done.stdout and "Left out" not in done.stdout


def test_any_other_skip_fails(tmp_path):
    done = suite(tmp_path, REAL + OTHER)
    assert done.returncode == 1 and "1 tests were skipped, which CI does not allow" in done.stdout


def test_a_folder_that_is_named_must_be_there(tmp_path):
    done = suite(tmp_path, REAL, BREATHWATCH_SHARED=str(tmp_path / "mistyped"))
    assert done.returncode != 0 and "holds no recordings/" in done.stdout + done.stderr

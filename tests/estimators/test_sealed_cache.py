import os
import subprocess
import sys

import pytest

HEAD = "from breathwatch.estimators.jit import kernel\n"
OTHER = HEAD + "GAIN = 2\nBASE = 100\n@kernel\ndef offset(x):\n    return x + 10\n"
OWN = (
    HEAD + "import other\nfrom other import GAIN, offset\n"
    "@kernel\ndef outer(x):\n    return offset(x) * GAIN + other.BASE + 0\n"
)
PROGRAM = "from own import outer; print(outer(1), len(outer.stats.cache_hits))"


@pytest.fixture
def call(tmp_path):
    """Gives the kernel's result in a new process, and whether it came from the cache, which is filled."""

    def call():
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        printed = subprocess.check_output(
            [sys.executable, "-B", "-c", PROGRAM], env=environment, cwd=tmp_path
        )
        return tuple(map(int, printed.split()))

    (tmp_path / "other.py").write_text(OTHER)
    (tmp_path / "own.py").write_text(OWN)
    assert call() == (122, 0)
    return call


def test_a_stale_kernel_is_rebuilt_though_its_file_keeps_date_and_size(call, tmp_path):
    for name, old, new, result in [
        ("other.py", "GAIN = 2", "GAIN = 3", 133),
        ("other.py", "x + 10", "x + 20", 163),
        ("other.py", "BASE = 100", "BASE = 200", 263),
        ("own.py", "+ 0", "+ 1", 264),
    ]:
        path = tmp_path / name
        before = path.stat()
        path.write_text(path.read_text().replace(old, new))
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
        assert call() == (result, 0)
    assert call() == (264, 1)


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
def test_a_damaged_file_is_rebuilt(call, tmp_path, pattern):
    for damage in (
        lambda content: b"",
        lambda content: content[: len(content) // 2],
        lambda content: content[:200] + b"\xcc" * len(content[200:1200]) + content[1200:],
    ):
        for path in (tmp_path / "cache").rglob(pattern):
            path.write_bytes(damage(path.read_bytes()))
        assert call() == (122, 0)
    assert call() == (122, 1)

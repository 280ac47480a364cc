import os
import subprocess
import sys

import pytest

PROGRAM = """
import sys
from breathwatch.estimators.breathing.airflow import Airflow

print(Airflow("pressure").update([0.0, 1.0, 3.0]).tolist(), "numba.np.linalg" in sys.modules)
"""


def test_a_cached_kernel_gives_the_same_without_loading_the_compiler(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, "-c", PROGRAM]
    compiled, cold = subprocess.check_output(command, env=environment, text=True).rsplit(maxsplit=1)
    cached, warm = subprocess.check_output(command, env=environment, text=True).rsplit(maxsplit=1)
    assert (cached, cold, warm) == (compiled, "True", "False")


# Each hides a private part from our code alone, since numba itself still needs it.
MISSING = {
    "import": "del numba.core.caching.FunctionCache",
    "runtime": "numba.core.runtime.rtsys = None",
    "method": """
class Changed(numba.core.caching.FunctionCache):
    _load_overload = None

    def load_overload(self, sig, context):
        return original(self._py_func).load_overload(sig, context)

original, numba.core.caching.FunctionCache = numba.core.caching.FunctionCache, Changed
""",
}
FALLBACK = """
import numba.core.caching, numba.core.runtime
from numba.core.registry import cpu_target

cpu_target.target_context.refresh()
{}
from breathwatch.estimators.constant import ConstantRuns, _mark
import numpy as np

print(ConstantRuns(1, 2, None).update(np.ones(2)).astype(bool).tolist(), len(_mark.stats.cache_hits))
"""


@pytest.mark.parametrize("part", MISSING)
def test_kernels_are_still_cached_without_a_private_part_of_numba(tmp_path, part):
    command = [sys.executable, "-c", FALLBACK.format(MISSING[part])]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    printed = [subprocess.check_output(command, env=environment, text=True).strip() for _ in range(2)]
    assert printed == ["[False, True] 0", "[False, True] 1"]

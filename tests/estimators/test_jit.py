import os
import subprocess
import sys

PROGRAM = """
import sys
from breathwatch.estimators.breathing.airflow import Airflow

print(Airflow("pressure").update([0.0, 1.0, 3.0]).tolist(), "numba.np.linalg" in sys.modules)
"""


def test_a_cached_kernel_gives_the_same_without_loading_the_compiler(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    (compiled, cold), (cached, warm) = (
        subprocess.check_output([sys.executable, "-c", PROGRAM], env=environment, text=True).rsplit(
            maxsplit=1
        )
        for _ in range(2)
    )
    assert (cached, cold, warm) == (compiled, "True", "False")

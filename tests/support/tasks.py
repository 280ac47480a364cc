"""A task that a worker process can import."""

import os


def threads_or_death(task, progress):
    progress(0.5)
    if task == "die":
        os._exit(3)
    return os.environ["OPENBLAS_NUM_THREADS"]

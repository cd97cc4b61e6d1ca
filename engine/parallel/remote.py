"""What runs on a worker of a Dask cluster. Jobs, pieces and outcomes travel as bytes, which Dask never looks into."""

import pickle
import threading
import zlib
from functools import lru_cache

from .pieces import Job, outcome_of
from .threads import one_thread


@lru_cache(maxsize=2)
def _jobs(key: str) -> dict[int, Job]:
    """A job has scratch arrays, so each thread needs a copy of its own."""
    return {}


def compute(key: str, job: bytes, piece: bytes) -> bytes:
    copies, thread = _jobs(key), threading.get_ident()
    with one_thread():
        if thread not in copies:
            copies[thread] = pickle.loads(zlib.decompress(job))
        return pickle.dumps(outcome_of(copies[thread], pickle.loads(piece), lambda: None), pickle.HIGHEST_PROTOCOL)

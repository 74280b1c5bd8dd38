"""What the benchmarks share. Each prints ratios to a peer that it measures in the same run."""

import multiprocessing
import resource
import sys
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "helpers"))


def timed(function, repeats=1):
    """Return the shortest time of some calls, and the last result."""
    best = float("inf")
    for _ in range(repeats):
        start = time.perf_counter()
        result = function()
        best = min(best, time.perf_counter() - start)
    return best, result


def _send(connection, function, arguments):
    result = function(*arguments)
    connection.send((result, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6))


def apart(function, *arguments, timeout=None):
    """Run a function in a new process. Return its result and the peak memory in GB, or Nones after the timeout."""
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=_send, args=(theirs, function, arguments))
    process.start()
    theirs.close()
    try:
        return ours.recv() if ours.poll(timeout) else (None, None)
    finally:
        process.kill()


def compare(title, ours, theirs, peer, target):
    print(
        f"{title}: ftgraph {ours:.3g} s, {peer} {theirs:.3g} s, ratio {ours / theirs:.3g} (target {target:g})",
        flush=True,
    )

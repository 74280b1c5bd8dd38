"""Running out of memory raises TooLargeError, and many time points take little of it."""

import math
import os
import pickle
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest

import ftgraph as fg
from ftgraph import memory

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc and limits the address space")

PROGRAM = """
import random, resource
import numpy as np
import ftgraph as fg
from ftgraph import memory

def limit(size):
    resource.setrlimit(resource.RLIMIT_AS, (size, resource.getrlimit(resource.RLIMIT_AS)[1]))

def leave(size):
    limit(1024 * memory._table(memory._PROC / "self/status")["VmSize"] + size)

kept = []
def refused(words, function, *arguments, **keywords):
    try:
        function(*arguments, **keywords)
    except fg.TooLargeError as error:
        kept.append(error)
        assert words in str(error), error
    else:
        raise AssertionError(words)
    assert abs(fg.mttf(fg.block("pump", rate=0.5)) - 2) < 1e-9

limit(10**9)
"""


def run(text):
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-c", PROGRAM + text]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=300, check=False)
    assert done.returncode == 0, done.stderr


@linux_only
def test_requests_that_cannot_fit_are_refused_before_they_allocate():
    run("""
from scipy import stats
pump = fg.block("pump", rate="a*b")
refused("10,000,000 copies", fg.copies, pump, 10**7)
refused("phases", fg.to_markov_chain, fg.block("seal", lifetime=fg.Erlang(10**9, 1.0)))
refused("combinations", fg.sweep, pump, fg.mttf, {"a": range(1, 10**5), "b": range(1, 10**5)})
refused("values", fg.sweep, pump, fg.mttf, {"a": range(10**8), "b": [1]})
refused("trials", fg.uncertainty, pump.with_parameters({"a": stats.uniform(), "b": 1}), fg.mttf, trials=10**9)
chain = fg.to_markov_chain(fg.block("seal", lifetime=fg.Erlang(1000, 1.0)))
refused("fewer times", fg.state_probabilities, chain, np.arange(1e6))
assert memory._table(memory._PROC / "self/status")["VmHWM"] < 300_000
assert len(fg.copies(pump, 5000)) == 5000
""")


@linux_only
def test_a_chain_and_a_diagram_that_outgrow_memory_leave_the_process_usable():
    run("""
rng = random.Random(1)
chain, tangle = fg.FaultTree(), fg.FaultTree()
chain.add_gate("top", "and", [f"e{i}" for i in range(40)])
for i in range(40):
    chain.add_event(f"e{i}", rate=rng.random(), repair_rate=rng.random())
tangle.add_gate("top", "or", [f"g{i}" for i in range(600)])
for i in range(600):
    tangle.add_gate(f"g{i}", "and", [f"e{j}" for j in {i % 200, *rng.sample(range(200), 3)}])
for i in range(200):
    tangle.add_event(f"e{i}", probability=0.01)
limit(750 * 10**6)
with fg.options(threads=2):
    refused("fg.probability_bounds", fg.top_event_probability, tangle)
    refused("fg.simulate", fg.mttf, chain)
np.ones(10**7)  # although the errors and their tracebacks are kept
""")


@linux_only
def test_a_builder_that_outgrows_memory_leaves_the_process_usable():
    run("""
line = fg.series(*fg.copies(fg.block("pump", rate=1), 20_000))
leave(3 * 10**6)
refused("not enough memory", fg.to_fault_tree, line)
refused("not enough memory", fg.MarkovChain.from_matrix, np.broadcast_to(1.0, (50_000, 50_000)))
""")


@pytest.mark.parametrize(
    ("line", "folder", "limit", "usage", "cached"),
    [
        ("0::/job/step", "job", "memory.max", "memory.current", "inactive_file"),
        ("4:memory:/job", "memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
    ],
)
def test_the_limit_of_a_cgroup_is_heeded(tmp_path, monkeypatch, line, folder, limit, usage, cached):
    for name in ("self", folder):
        (tmp_path / name).mkdir()
    (tmp_path / "self/cgroup").write_text(line)
    (tmp_path / folder / limit).write_text("1000000000\n")
    (tmp_path / folder / usage).write_text("990000000\n")
    (tmp_path / folder / "memory.stat").write_text(f"{cached} 138000000\n")
    monkeypatch.setattr(memory, "_PROC", tmp_path)
    monkeypatch.setattr(memory, "_CGROUPS", tmp_path)
    pump = fg.block("pump", rate=1)
    assert len(fg.copies(pump, 2000)) == 2000
    with pytest.raises(fg.TooLargeError, match="100 MB is free"):
        fg.copies(pump, 100_000)

    (tmp_path / folder / "memory.stat").write_text("")
    monkeypatch.setattr(memory, "_next_watch", 0.0)
    with pytest.raises(fg.TooLargeError, match="not enough memory"):
        fg.series(pump)


def test_guarded_functions_can_be_sent_to_a_worker():
    assert pickle.loads(pickle.dumps(fg.mttf)) is fg.mttf


def test_a_warning_still_points_at_the_caller():
    with pytest.warns(fg.FtgraphWarning) as caught:
        fg.safety_integrity(fg.block("pump", rate=1e-3), 175_200)
    assert caught[0].filename == __file__


def erlang_chain():
    return fg.to_markov_chain(fg.block("seal", lifetime=fg.Erlang(100, 1.0)))


def line_of_blocks():
    return fg.series(*(fg.block(i, rate=i * 1e-6) for i in range(1, 1001)))


@pytest.mark.parametrize(
    ("build", "measure", "last", "expected"),
    [
        (
            erlang_chain,
            fg.reliability,
            100,
            sum(100**k / math.factorial(k) for k in range(100)) / math.e**100,
        ),
        (erlang_chain, fg.mean_availability, 1e5, 1e-3),
        (line_of_blocks, fg.reliability, 2, math.exp(-1.001)),
    ],
    ids=["uniformization", "means by squaring", "decision diagram"],
)
def test_memory_does_not_grow_with_size_times_points(build, measure, last, expected):
    model, peaks = build(), []
    measure(model, np.linspace(0, last, 200))  # loads what is needed
    fewest = 300 if measure is fg.mean_availability else 8000
    for count in (fewest, 3 * fewest):
        tracemalloc.start()
        found = measure(model, np.linspace(0, last, count))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert found[-1] == pytest.approx(expected, rel=1e-9)
    assert peaks[1] < 1.5 * peaks[0]

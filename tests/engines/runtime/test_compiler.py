"""The compiler is never the user's problem. Each case runs a small kernel in a process of its own."""

import os
import signal
import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses fork, signals and a pseudo-terminal")

PROGRAM = """
import os, pathlib, resource, sys, threading, time
import numpy as np
import ftgraph as fg
from ftgraph.engines.runtime import compiler, executors, jit

def total(values):
    result = 0.0
    for value in values:
        result += value
    return result

def call():
    assert jit.compiled(total)(np.arange(5.0)) == 10

def from_cache():
    jit._compiled.clear()
    call()
    return bool(jit.compiled(total).stats.cache_hits)

def during_compilation(action):
    from numba.core import event

    class Listener(event.Listener):
        def on_start(self, _):
            action()
        def on_end(self, _):
            pass

    event.register("numba:run_pass", Listener())

def in_pool():
    with executors.thread_pool() as pool:
        for future in [pool.submit(call) for _ in range(2)]:
            future.result()

cache = pathlib.Path(os.environ["NUMBA_CACHE_DIR"])
"""


@pytest.fixture
def start(tmp_path):
    started = []

    def start_program(text, stderr=subprocess.PIPE):
        (tmp_path / "program.py").write_text(PROGRAM + text)
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, tmp_path / "program.py"]
        started.append(subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, stderr=stderr))
        return started[-1]

    yield start_program
    for process in started:
        process.kill()
        process.communicate()


def succeeds_silently(process):
    assert (*process.communicate(timeout=120), process.returncode) == (b"", b"", 0)


def test_a_damaged_cache_costs_one_compilation(start):
    text = """
def flipped(data):
    place = data.find(b"ELF") + 100
    return data[:place] + bytes(255 - byte for byte in data[place : place + 8]) + data[place + 8 :]

assert not from_cache() and from_cache()
for pattern in ("*.nbi", "*.nbc"):
    for damage in (lambda data: b"", lambda data: data[: len(data) // 2], lambda data: b"garbage" * 50, flipped):
        (file,) = cache.rglob(pattern)
        file.write_bytes(damage(file.read_bytes()))
        assert not from_cache()
        assert from_cache()
"""
    succeeds_silently(start(text))


def test_a_full_or_unwritable_cache_costs_a_compilation(start):
    text = """
limits = resource.getrlimit(resource.RLIMIT_FSIZE)
for size in (0, 2000):  # room for nothing, and for the index alone
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    assert not from_cache() and not from_cache()
resource.setrlimit(resource.RLIMIT_FSIZE, limits)
(index,) = cache.rglob("*.nbi")
index.unlink()
index.mkdir()
assert not from_cache() and not from_cache()
"""
    succeeds_silently(start(text))


def test_a_data_file_of_other_code_is_not_run(start):
    text = """
call()
jit.compiled(total)(np.arange(5))
first, second = sorted(cache.rglob("*.nbc"))
first.write_bytes(second.read_bytes())
assert not from_cache()
"""
    succeeds_silently(start(text))


@pytest.mark.parametrize("caller", ["call", "in_pool"])
def test_only_a_compilation_is_announced_on_a_terminal(start, caller):
    text = f"""
during_compilation(lambda: time.sleep(0.02))
with fg.options(progress=False):
    jit.compiled(total)(np.arange(5))
print("first", file=sys.stderr)
{caller}()
print("second", file=sys.stderr)
compiler._announced.clear()
assert from_cache()
"""
    screen, terminal = os.openpty()
    process = start(text, stderr=terminal)
    assert (process.communicate(timeout=120)[0], process.returncode) == (b"", 0)
    first, notice, second = os.read(screen, 10_000).decode().splitlines()
    os.close(screen)
    os.close(terminal)
    assert (first, second) == ("first", "second")
    assert "compiling" in notice


@pytest.mark.parametrize("caller", ["call", "in_pool"])
def test_ctrl_c_does_not_wait_for_the_compiler(start, caller):
    text = f"""
import signal
signal.signal(signal.SIGINT, signal.default_int_handler)
during_compilation(lambda: (print("started", flush=True), threading.Event().wait()))
{caller}()
"""
    process = start(text)
    assert process.stdout.readline() == b"started\n"
    process.send_signal(signal.SIGINT)
    process.communicate(timeout=60)
    assert process.returncode == -signal.SIGINT


def test_a_child_forked_during_a_compilation_can_compile(start):
    text = """
import signal, warnings
warnings.simplefilter("ignore", DeprecationWarning)
started = threading.Event()
during_compilation(lambda: (started.set(), time.sleep(0.01)))
threading.Thread(target=call).start()
started.wait()
if not (child := os.fork()):
    signal.alarm(60)
    in_pool()
    os._exit(int(jit.compiled(total)(np.arange(4)) != 6))
assert os.waitpid(child, 0)[1] == 0
"""
    succeeds_silently(start(text))

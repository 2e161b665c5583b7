"""Threads, forks, the GIL and Ctrl-C."""

import json
import os
import signal
import subprocess
import sys
import textwrap
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from numpy.testing import assert_array_equal

import ultimax as um
from cases import CONSTANT, MIXED, everywhere
from processes import command, environment, on_linux, run
from ultimax import _core

COUNT_THREADS = """
def threads_used(**options):
    before = len(os.listdir("/proc/self/task"))
    um.solve_many([MIXED] * 8, 0.5, **options)
    return 1 + len(os.listdir("/proc/self/task")) - before
"""

with_two_threads = pytest.mark.skipif(
    not _core.has_openmp or len(getattr(os, "sched_getaffinity", lambda _: [])(0)) < 2,
    reason="needs OpenMP, Linux and two cores",
)


@pytest.mark.slow
@with_two_threads
@pytest.mark.parametrize(
    ("setting", "options", "variable", "expected"),
    [
        ("", "", "2", 2),
        ("", "", "1", 1),
        ("", "threads=1", "2", 1),
        ("", "threads=2", "1", 2),
        ("import threadpoolctl; threadpoolctl.threadpool_limits(1)", "", "2", 1),
        ("os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])", "", "2", 1),
    ],
)
def test_the_number_of_threads_is_honoured(setting, options, variable, expected):
    script = f"{COUNT_THREADS}\n{setting}\nprint(threads_used({options}))"
    assert int(run(script, OMP_NUM_THREADS=variable)) == expected
    if not options:
        script = f"{setting}\nprint(um._core.available_threads())"
        assert int(run(script, OMP_NUM_THREADS=variable)) == expected


@with_two_threads
@pytest.mark.parametrize(("steps", "started"), [(100, 0), (2000, 1)])
def test_the_papers_recursion_starts_a_second_thread_where_it_pays(steps, started):
    script = f"""
        before = len(os.listdir("/proc/self/task"))
        um.solve(MIXED, 0.5, steps={steps}, threads=2)
        print(len(os.listdir("/proc/self/task")) - before)
    """
    assert int(run(script)) == started


@with_two_threads
def test_a_child_forked_after_openmp_was_used_has_threads_too():
    script = """
import signal
assert threads_used(threads=2) == 2
if os.fork() == 0:
    signal.alarm(30)
    os._exit(threads_used(threads=2))
print(os.waitstatus_to_exitcode(os.wait()[1]), len(um.solve_many([MIXED] * 8, 0.5, threads=2)))
"""
    assert run(COUNT_THREADS + script) == "2 8"


@with_two_threads
def test_a_child_that_first_imports_after_another_library_used_the_runtime():
    (runtime,) = [
        pool["filepath"]
        for pool in json.loads(
            run("import json, threadpoolctl as t; print(json.dumps(t.threadpool_info()))")
        )
        if pool["user_api"] == "openmp"
    ]
    script = f"""
        import ctypes, os, signal, time
        region = ctypes.CFUNCTYPE(None, ctypes.c_void_p)(lambda _: None)
        ctypes.CDLL({runtime!r}).GOMP_parallel(region, None, 2, 0)
        if os.fork() == 0:
            signal.alarm(60)
            import numpy as np, ultimax as um
            wide = um.Model(np.linspace(-0.2, 0.2, 8), np.linspace(0.2, 0.5, 8), 1 - 8 * np.eye(8))
            alone = um.solve(wide, 0.5, steps=600, threads=1).value(0, 1, 0)
            others = time.process_time() - time.thread_time()
            # On a busy machine, a solve may go on without its second thread.
            for _ in range(50):
                if um.solve(wide, 0.5, steps=600, threads=2).value(0, 1, 0) != alone:
                    os._exit(2)
                if time.process_time() - time.thread_time() - others > 1e-2:
                    os._exit(0)
            os._exit(1)
        print(os.waitstatus_to_exitcode(os.wait()[1]))
    """
    words = [sys.executable, "-W", "ignore", "-c", textwrap.dedent(script)]
    assert subprocess.check_output(words, env=environment(), text=True).strip() == "0"


@pytest.mark.slow
@pytest.mark.parametrize(
    "call",
    [
        "um.solve(MIXED, 0.5, steps=2_000_000)",
        "um.solve(MIXED, 0.5, steps=2_000_000, on_progress=lambda _: time.sleep(0.05))",
        "um.solve_many([MIXED] * 5000, 0.5, threads=2)",
        "um.solve(MIXED, 0.5).stop_intervals(0.1, 0)",
        "um.simulate(um.solve(MIXED, 0.5), regime=0, paths=99, rule=lambda t, j: 1.2)",
    ],
)
def test_python_exits_cleanly_while_a_daemon_thread_solves(call):
    script = f"""
        import threading, time
        def work():
            while True:
                {call}
        class Slow:
            # It is collected once Python is exiting, and gives the thread time to ask for the GIL.
            def __del__(self, sleep=time.sleep):
                sleep(0.4)
        sys.slow = Slow()
        threading.Thread(target=work, daemon=True).start()
        time.sleep(0.2)
        print("done")
    """
    assert run(script) == "done"


@on_linux
def test_a_fork_while_another_thread_is_solving_does_not_hang():
    script = """
        import multiprocessing, threading
        def value(horizon):
            return um.solve_many([MIXED] * 4, horizon, threads=2)[0].value(0, 1, 0)
        busy = threading.Thread(target=um.solve_many, args=([MIXED] * 1000, 0.5))
        busy.start()
        with multiprocessing.get_context("fork").Pool(2) as pool:
            print(pool.map(value, [0.5, 1]) == [value(0.5), value(1)])
        busy.join()
    """
    assert run(script) == "True"


def test_calls_from_several_python_threads_give_the_same_results():
    shared = um.solve(MIXED, 0.5)
    calls = [
        lambda: everywhere(shared, "value"),
        lambda: everywhere(um.solve(MIXED, 0.5, steps=50), "value"),
        lambda: everywhere(um.solve_many([MIXED] * 4, 0.5)[3], "value"),
        lambda: um.solve_volterra(CONSTANT, 1, 30).value(0, 1.2),
        lambda: um.solve_hidden(MIXED, 0.5, 10).value(0, 1, [0.5, 0.5]),
        lambda: um.simulate(shared, regime=0, paths=20_000).mean,
    ]
    expected = [call() for call in calls]
    with ThreadPoolExecutor(6) as pool:
        for found, wanted in zip(pool.map(lambda f: f(), calls * 4), expected * 4, strict=True):
            assert_array_equal(found, wanted)


def test_python_runs_in_another_thread_during_a_solve():
    # The core takes the GIL only to report. If it held it in between, two reports in a row would
    # find the other thread's count where it was.
    count, seen, done = [0], [], threading.Event()

    def work():
        while not done.wait(0.001):
            count[0] += 1

    def listen(_):
        seen.append(count[0])
        if len(seen) == 6:
            raise StopIteration

    worker = threading.Thread(target=work)
    worker.start()
    with pytest.raises(StopIteration):
        um.solve(MIXED, 0.5, steps=10**6, threads=1, on_progress=listen)
    done.set()
    worker.join()
    assert seen[-1] - seen[0] > 20


WIDE = "um.Model(np.linspace(-0.1, 0.2, 48), np.linspace(0.1, 0.9, 48), 0.1 - 4.8 * np.eye(48))"
THREE = "um.Model([0.2, 0, -0.2], [0.1, 0.3, 0.6], 1 - 3 * np.eye(3))"
LONG_CALLS = {
    "unequal volatilities": "um.extrapolate(um.Model([0.2, 0], [0.8, 0.01], MIXED.generator), 1)",
    "recursion": "um.solve(MIXED, 0.5, steps=5_000_000)",
    "recursion's set-up": f"um.solve({WIDE}, 5, steps=20, grid_spacing=0.003)",
    "extrapolation": "um.extrapolate(MIXED, 0.5, steps=5_000_000)",
    "continuous": f"um.solve({WIDE}, 5, tol=1e-9)",
    "many": f"um.solve_many([MIXED, {WIDE}, {WIDE}], 5, tol=1e-8)",
    "evaluation": "um.solve(MIXED, 0.5, tol=1e-8).value(np.linspace(0, 0.5, 10**6), 1, 0)",
    "lookback": f"um.lookback({WIDE}, 5, 0.1, american=True, tol=1e-9)",
    "Greeks": "um.lookback(MIXED, 0.5, 0.2).greeks(1, 1, 0, np.linspace(0, 0.4, 10**6))",
    "sensitivities": f"um.solve({WIDE}, 0.1, tol=1e-3).sensitivities(0, 1, 0)",
    "Volterra": "um.solve_volterra(um.Model(0.2, 0.5), 1, 100_000)",
    "simulation": "um.simulate(um.solve(MIXED, 0.5, steps=20), regime=0, paths=10**11)",
    "drawdown": f"um.max_drawdown({WIDE}, 5, 0)",
    "hidden": f"um.solve_hidden({THREE}, 2, 1000)",
}


@on_linux
@pytest.mark.parametrize("name", LONG_CALLS)
@pytest.mark.slow
def test_ctrl_c_stops_a_long_call_within_a_second(name):
    # The processor's clock, unlike the wall's, does not depend on what else is running.
    script = f"""
        import signal, threading, time
        signal.signal(signal.SIGINT, signal.default_int_handler)
        def interrupt():
            global sent
            sent = time.clock_gettime(time.pthread_getcpuclockid(threading.main_thread().ident))
            os.kill(os.getpid(), signal.SIGINT)
        threading.Timer(0.4, interrupt).start()
        try:
            {LONG_CALLS[name]}
        except KeyboardInterrupt:
            print(time.thread_time() - sent, um.solve_many([MIXED] * 4, 0.5)[0].boundary(0, 1))
    """
    seconds, boundary = map(float, run(script).split())
    assert seconds < 1
    assert boundary == 1


LOOKBACK = "um.lookback(MIXED, 0.5, 0.25, american=True)"
LARGE_CALLS = {
    "ladder": f"um.solve_ladder({THREE}, 1, 500, parts=16)",
    "lookback prices": f"{LOOKBACK}.price(1, 1.1, 0, t)",
    "lookback boundaries": f"{LOOKBACK}.boundary(t, 0)",
    "Greeks": f"{LOOKBACK}.greeks(1, 1.1, 0, t)",
    "evaluation": "um.solve(MIXED, 0.5).value(t, 1.1, 0)",
    "broadcasting": "um.solve(MIXED, 0.5).value(t[:10_000, None], 1 + t[:10_000], 0)",
    "sensitivities": "um.solve(MIXED, 0.5).sensitivities(t[:2_000_000], 1.1, 0)",
    "density": "um.phi(1, t[:7000, None], t[:7000])",
}


@on_linux
@pytest.mark.parametrize("name", LARGE_CALLS)
@pytest.mark.slow
def test_signals_are_heard_while_a_large_call_fills_checks_and_sorts(name):
    # One Ctrl-C would try one moment. This finds the longest deaf spell in the first three seconds.
    script = f"""
        import contextlib, signal, time
        t = np.random.default_rng(0).integers(50, size=20_000_000) / 100
        heard = [time.thread_time()]
        def listen(*_):
            heard.append(time.thread_time())
            if heard[-1] - heard[0] > 3:
                signal.setitimer(signal.ITIMER_REAL, 0)
                raise KeyboardInterrupt
        signal.signal(signal.SIGALRM, listen)
        with contextlib.suppress(KeyboardInterrupt):
            signal.setitimer(signal.ITIMER_REAL, 0.02, 0.02)
            {LARGE_CALLS[name]}
            signal.setitimer(signal.ITIMER_REAL, 0)
        print(np.diff([*heard, time.thread_time()]).max())
    """
    assert float(run(script)) < 1


@on_linux
def test_a_long_command_shows_progress_on_a_terminal():
    reader, terminal = os.openpty()
    script = """
        import signal
        from ultimax._cli import main
        signal.signal(signal.SIGINT, signal.default_int_handler)
        sys.exit(main(["solve", "--example", "paper", "--steps", "3000000"]))
    """
    with subprocess.Popen(command(script), env=environment(), stderr=terminal) as process:
        os.close(terminal)
        shown = b""
        while b"%" not in shown:
            shown += os.read(reader, 100)
        process.send_signal(signal.SIGINT)
    os.close(reader)
    assert shown.startswith(b"ultimax: solving")
    assert process.returncode == 130

"""`market.many`: one call for many files, in processes, in threads and on Dask."""

import os
import pickle
import signal
import subprocess
import sys
import threading
import time
import warnings
from contextlib import contextmanager, nullcontext
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import ultimax as um
from ultimax import market

FILES = ["a.csv", "missing.csv", "b.csv", "junk.csv"]


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    """Work in a folder with a.csv of 120 rows, b.csv of 130, and a file that holds no prices."""
    monkeypatch.chdir(tmp_path)
    for name, rows in ("a.csv", 120), ("b.csv", 130):
        closes = 50 * np.exp(np.random.default_rng(rows).normal(0, 0.01, rows).cumsum())
        dates = pd.bdate_range("2020-01-01", periods=rows, name="Date")
        pd.DataFrame({"Close": closes, "Other": 2 * closes}, dates).to_csv(name)
    Path("junk.csv").write_text("")


@pytest.fixture(scope="module", autouse=True)
def _stop_workers():
    yield
    joblib.externals.loky.get_reusable_executor().shutdown()


def check_backtests(**jobs):
    options = {"bars": 10, "train": 80, "regimes": 1}
    outcomes = market.many(market.backtest, FILES, **jobs, **options)
    assert [outcome.name for outcome in outcomes] == FILES
    for good in outcomes[::2]:
        assert (good.error, good.warnings) == (None, ())
        assert_frame_equal(good.result.trades, market.backtest(good.name, **options).trades)
    assert [bad.result for bad in outcomes[1::2]] == [None, None]
    assert isinstance(outcomes[1].error, FileNotFoundError)
    assert isinstance(outcomes[3].error, ValueError)


def check_warnings(**jobs):
    """Check that each file keeps its own, and return the processes that did the work."""

    def noisy(prices):
        warnings.warn("the same for all", stacklevel=1)

        class Local(um.PriceWarning):
            pass

        warnings.warn(f"{len(prices)} rows", Local, stacklevel=1)
        return os.getpid()

    outcomes = market.many(noisy, ["a.csv", "b.csv"] * 3, **jobs)
    expected = [("the same for all", f"{rows} rows") for rows in (120, 130)] * 3
    assert [outcome.warnings for outcome in outcomes] == expected
    for outcome in pickle.loads(pickle.dumps(outcomes)):
        assert [text.category for text in outcome.warnings] == [UserWarning, um.PriceWarning]
        assert {type(text) for text in outcome.to_dict()["warnings"]} == {str}
    return {outcome.result for outcome in outcomes}


@pytest.mark.parametrize("jobs", [None, 2])
def test_results_come_in_order_and_a_bad_file_loses_no_other(jobs):
    check_backtests(jobs=jobs)


@pytest.mark.parametrize("jobs", [None, 2])
def test_warnings_come_back_with_their_file(jobs):
    assert (os.getpid() in check_warnings(jobs=jobs)) == (jobs is None)


def test_threads_do_not_mix_their_warnings():
    barrier, before = threading.Barrier(2, timeout=20), (warnings.showwarning, warnings.filters[:])

    def overlap(prices):
        barrier.wait()
        warnings.warn(f"{len(prices)} rows", stacklevel=1)
        barrier.wait()

    with joblib.parallel_config(backend="threading", n_jobs=2):
        outcomes = market.many(overlap, ["a.csv", "b.csv"])
    assert [outcome.warnings for outcome in outcomes] == [("120 rows",), ("130 rows",)]
    assert (warnings.showwarning, warnings.filters) == before


def test_a_programs_own_way_to_show_warnings_takes_none_and_is_put_back(monkeypatch):
    shown = []
    monkeypatch.setattr(warnings, "showwarning", show := lambda *warning: shown.append(warning))
    with joblib.parallel_config(backend="threading", n_jobs=2):
        check_warnings()
    assert (shown, warnings.showwarning) == ([], show)


@pytest.mark.slow
@pytest.mark.skipif(sys.version_info < (3, 14), reason="the option is new in Python 3.14")
@pytest.mark.parametrize("aware", [0, 1])
def test_either_setting_of_context_awareness(aware):
    python = [sys.executable, "-X", f"context_aware_warnings={aware}"]
    tests = ["-m", "pytest", "-q", "-p", "no:cacheprovider", __file__, "-k", "warnings"]
    subprocess.run([*python, *tests], check=True)


def check_unsendable(**jobs):
    class Unopenable:
        def __reduce__(self):
            return int, ("no number",)

    class Unspeakable(Exception):
        def __str__(self):
            raise TypeError

    def work(prices):
        warnings.warn("kept", stacklevel=1)
        if len(prices) == 5:
            raise Unspeakable(threading.Lock())
        return {3: threading.Lock(), 4: Unopenable(), 6: lambda: 6}.get(len(prices), len(prices))

    outcomes = market.many(work, [np.linspace(10, 11, n) for n in range(2, 8)], **jobs)
    assert (outcomes[0].result, outcomes[4].result(), outcomes[5].result) == (2, 6, 7)
    for outcome, cause in zip(outcomes[1:4], ["lock", "no number", "Unspeakable"], strict=True):
        assert (outcome.result, outcome.warnings) == (None, ("kept",))
        assert cause in str(outcome.error)


def test_what_cannot_be_pickled_or_unpickled_loses_no_other():
    check_unsendable(jobs=2)


def test_threads_need_no_pickling():
    lock = threading.Lock()
    with joblib.parallel_config(backend="threading", n_jobs=2):
        assert market.many(lambda _: lock, ["a.csv", "b.csv"])[1].result is lock


@contextmanager
def dask_cluster(**backend):
    import dask
    from distributed import Client, LocalCluster

    loopback = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    }
    with (
        # Each death costs a new worker's start, and by default Dask allows a task four.
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        LocalCluster(n_workers=1, threads_per_worker=2, **loopback) as cluster,
        Client(cluster) as client,
        joblib.parallel_config(backend="dask", **backend),
    ):
        yield client


@pytest.mark.slow
def test_on_a_dask_cluster():
    with dask_cluster() as client:
        check_backtests()
        assert check_warnings() == set(client.run(os.getpid).values())
        check_unsendable()


def run_until(disturb):
    """Run 8 sources, and call `disturb` once two are done and the others are held back."""
    folder = Path.cwd()

    def held(prices):
        (folder / f"began-{len(prices)}").touch()
        deadline = time.monotonic() + 60
        while len(prices) > 3 and not (folder / "go").exists() and time.monotonic() < deadline:
            time.sleep(0.01)
        return len(prices)

    def watch():
        deadline = time.monotonic() + 60
        while len(list(folder.glob("began-*"))) < 4 and time.monotonic() < deadline:
            time.sleep(0.01)
        time.sleep(0.3)
        disturb()

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        return market.many(held, [np.linspace(10, 11, n) for n in range(2, 10)], jobs=2)
    finally:
        watcher.join()


@pytest.mark.slow
@pytest.mark.parametrize("how", ["cancel", "restart"])
def test_a_cancelled_task_is_sent_again(how):
    from distributed import Future

    def disturb():
        if how == "restart":
            client.restart()
        else:
            client.cancel([Future(key, client) for key in list(client.futures)[-2:]])
        Path("go").touch()

    with dask_cluster() as client:
        assert [outcome.result for outcome in run_until(disturb)] == list(range(2, 10))


@pytest.mark.slow
@pytest.mark.parametrize("how", ["client", "workers"])
def test_what_was_done_outlives_the_cluster(how):
    def disturb():
        if how == "client":
            client.close()
        else:
            client.cluster.scale(0)
            time.sleep(1)
        Path("go").touch()

    with dask_cluster(wait_for_workers_timeout=1) as client:
        outcomes = run_until(disturb)
    assert [outcome.result for outcome in outcomes[:2]] == [2, 3]
    assert outcomes[-1].result is None
    assert outcomes[-1].error is not None


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs pthread_kill")
@pytest.mark.parametrize("backend", ["loky", "threading", "dask"])
def test_ctrl_c_cancels_what_is_queued(backend, request):
    # A process that was started in the background ignores the signal.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))

    def interrupt():
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    with dask_cluster() if backend == "dask" else joblib.parallel_config(backend=backend):
        # The traceback is kept, as a notebook keeps it.
        with pytest.raises(KeyboardInterrupt) as _kept:
            run_until(interrupt)
        time.sleep(0.2)
        Path("go").touch()
        time.sleep(0.5)
    assert len(list(Path().glob("began-*"))) == 4


@pytest.mark.parametrize("on_dask", [False, True])
@pytest.mark.slow
def test_a_source_that_kills_its_worker_loses_no_other(on_dask):
    def fatal(prices):
        return os._exit(1) if len(prices) == 130 else len(prices)

    with dask_cluster() if on_dask else nullcontext():
        outcomes = market.many(fatal, ["a.csv", "b.csv", "a.csv"], jobs=2)
    assert [outcome.result for outcome in outcomes] == [120, None, 120]
    assert "died" in str(outcomes[1].error)


def test_any_source_will_do_and_a_mapping_names_them():
    with open("a.csv") as file:
        sources = {"file": file, "path": Path("b.csv"), "array": np.arange(10.0, 13), "no": None}
        outcomes = market.many(market.read_prices, sources, jobs=2)
    assert [outcome.name for outcome in outcomes] == list(sources)
    assert [len(outcome.result) for outcome in outcomes[:3]] == [120, 130, 3]
    assert isinstance(outcomes[3].error, TypeError)
    names = [outcome.name for outcome in market.many(len, iter([Path("a.csv"), [1.0, 1.1]]))]
    assert names == ["a.csv", "sources[1]"]
    assert market.many(market.fit, []) == []


def test_the_readers_options_go_to_the_reader():
    (outcome,) = market.many(market.fit, ["a.csv"], column="Other", regimes=1)
    assert outcome.result.model == market.fit(market.read_prices("a.csv", column="Other"), 1).model
    (outcome,) = market.many(market.read_prices, ["a.csv"], column="Other")
    assert outcome.result["close"].tolist() == pytest.approx(pd.read_csv("a.csv")["Other"].tolist())


def test_an_error_that_cannot_be_sent_keeps_its_words():
    def fail(prices):
        raise ValueError("no good", threading.Lock())

    assert "no good" in str(market.many(fail, ["a.csv", "b.csv"], jobs=2)[1].error)


def test_one_bar_counts_the_files(capsys):
    options = {"bars": 10, "train": 80, "model": um.Model(0.1, 0.2)}
    market.many(market.backtest, ["a.csv", "b.csv"], progress=True, **options)
    bar = capsys.readouterr().err
    assert "file/s" in bar
    assert "window" not in bar


@pytest.mark.parametrize(
    ("function", "sources", "options", "message"),
    [
        (market.fit, "a.csv", {}, "not one str"),
        (market.fit, np.ones(9), {}, "not one ndarray"),
        ("fit", FILES, {}, "function must be"),
        (market.fit, FILES, {"regime": 2}, "fit: .*'regime'"),
        (market.fit, FILES, {"jobs": 0}, "jobs must be at least 1"),
    ],
)
def test_a_wrong_call_is_refused_once(function, sources, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        market.many(function, sources, **options)

"""Runs one function on many price files, through joblib."""

import inspect
import os
import pickle
from collections.abc import Callable, Generator, Iterable, Mapping
from concurrent.futures import BrokenExecutor
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd

from ultimax._support.arguments import as_count
from ultimax._support.extras import require
from ultimax._support.tables import records
from ultimax._text.display import Displayed
from ultimax.market._many.cluster import is_dask, run_on_cluster
from ultimax.market._many.collecting import collect_warnings
from ultimax.market._many.parcel import Parcel, joblib_dumps
from ultimax.market._many.rows import row_of
from ultimax.market._many.wide import Source, instruments, is_table
from ultimax.market._progress import progress_bar
from ultimax.market._reading.prices import read_prices

Result = TypeVar("Result")


@dataclass(frozen=True)
class Outcome(Displayed, Generic[Result]):
    """What `many` made of one source.

    Attributes
    ----------
    name : str
        The source's path as it was given, its key in a mapping, its ticker in a table, or else its
        place: "sources[2]".
    result
        What the function returned, or None if it failed.
    error : Exception or None
        Why it failed.
    warnings : tuple of str
        The warnings that this source drew. Each has its class as `category`.
    """

    name: str
    result: Result | None
    error: Exception | None
    warnings: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """The attributes as plain Python data, with the result's own `to_dict` if it has one."""
        result: Any = self.result
        if isinstance(result, pd.DataFrame):
            result = records(result.reset_index())
        result = result.to_dict() if hasattr(result, "to_dict") else result
        error, warnings = self.error and str(self.error), tuple(map(str, self.warnings))
        return vars(self) | {"result": result, "error": error, "warnings": warnings}

    def _displayed(self) -> str:
        result: Any = self.result
        text = result._displayed() if isinstance(result, Displayed) else str(result)
        text = text if self.error is None else _describe(self.error)
        return "\n".join([self.name, text, *(f"Warning: {message}" for message in self.warnings)])


class Outcomes(list[Outcome[Result]]):
    """The list that `many` returns. Pickles name it here."""

    def to_frame(self) -> pd.DataFrame:
        """Return a row for each outcome, by name: its figures, then `error` and `warnings`."""
        names = pd.Index([outcome.name for outcome in self], name="name")
        return pd.DataFrame([row_of(outcome.result) for outcome in self], names).assign(
            error=["" if outcome.error is None else _describe(outcome.error) for outcome in self],
            warnings=["; ".join(outcome.warnings) for outcome in self],
        )

    def _repr_html_(self) -> str | None:
        table: Any = self.to_frame()
        html: str | None = table._repr_html_()
        return html


def many(
    function: Callable[..., Result],
    sources: Iterable[Any] | Mapping[str, Any] | os.PathLike[str],
    *,
    jobs: int | None = None,
    **options: Any,
) -> Outcomes[Result]:
    """Run `fit`, `advise`, `signals`, `backtest` or `read_prices` on many sources of prices.

    A source that fails loses no other's result. Inside ``joblib.parallel_config(backend="dask")``
    the work goes to a Dask cluster, whose workers must see the files under the same paths.

    Parameters
    ----------
    function : callable
        It is called as ``function(prices, **options)``.
    sources : iterable, mapping, table or file
        Each is anything that `read_prices` takes. The keys of a mapping name the outcomes. One
        table or file with several tickers, such as a column for each, gives an outcome for each.
    jobs : int, optional
        How many sources to work on at once; -1 is one for each core. The default is that of an
        outer ``joblib.parallel_config``, or else 1.
    **options
        Those of `read_prices`, such as `column`, go to it, and the others to `function`.

    Returns
    -------
    list of Outcome
        One for each source, in order, with `name`, `result`, `error` and `warnings`. The list's
        `to_frame()` gives a DataFrame with a row for each. Its headings are the keys of the
        result's `to_dict`, joined where they nest, as in `model_volatility_0`. A backtest adds its
        `tails`, as in `hold_mean`. A result that is a DataFrame, as that of `signals` is, gives
        its last row.
    """
    require("joblib", "market")
    if jobs is not None and jobs != -1:
        jobs = as_count("jobs", jobs)
    reader_flags = inspect.signature(read_prices).parameters
    reading = {name: options.pop(name) for name in list(options) if name in reader_flags}
    accepted = _check_call(function, options)
    named = _named(sources, reading)

    progress = False
    if len(named) > 1:
        # The workers' own bars would overwrite each other.
        progress = options.pop("progress", None)
        options |= {"progress": False} if "progress" in accepted else {}
    tasks = [_Task.of(name, source, function, own, options) for name, source, own in named]
    if len(tasks) == 1 and jobs is not None:
        jobs = 1
    return Outcomes(_run_all(tasks, None if jobs is None else int(jobs), progress))


@dataclass(frozen=True)
class _Task:
    """The work on one source, in a form that can be sent to another process."""

    start: Outcome[Any]
    function: Callable[..., Any]
    reading: dict[str, Any]
    options: dict[str, Any]
    folder: str

    @classmethod
    def of(
        cls,
        name: str,
        source: Any,
        function: Callable[..., Any],
        reading: dict[str, Any],
        options: dict[str, Any],
    ) -> "_Task":
        if isinstance(source, str | os.PathLike):
            start = Outcome(name, os.fsdecode(source), None, ())
        else:
            # An open file cannot be sent.
            start, reading = _attempt(name, lambda: read_prices(source, **reading)), {}
        return cls(start, function, reading, options, os.getcwd())

    def run(self, dumps: Callable[[Any], bytes]) -> Parcel[Outcome[Any]]:
        outcome = self.start
        if outcome.error is None:
            outcome = _attempt(outcome.name, self._call, outcome.warnings)
        # Plain text, which is sure to arrive.
        failure = None if outcome.error is None else _describe(outcome.error)
        substitute = partial(_unsent, outcome.name, failure, tuple(map(str, outcome.warnings)))
        return Parcel(outcome, substitute, dumps)

    def lost(self, error: Exception) -> Outcome[Any]:
        """The outcome of a task that no worker could finish."""
        if isinstance(error, BrokenExecutor) or type(error).__name__ == "KilledWorker":
            error = RuntimeError("its worker process died, perhaps for lack of memory")
        return Outcome(self.start.name, None, _sendable(error), self.start.warnings)

    def _call(self) -> Any:
        source: Any = self.start.result
        # A worker stays in the folder where it was started.
        if isinstance(source, str) and os.path.realpath(self.folder) != os.path.realpath("."):
            source = os.path.join(self.folder, os.path.expanduser(source))
        return self.function(read_prices(source, **self.reading), **self.options)


def _named(sources: Any, reading: dict[str, Any]) -> list[Source]:
    if isinstance(sources, Mapping):
        return [(str(name), source, reading) for name, source in sources.items()]
    if is_table(sources) and (found := list(instruments(sources, reading))):
        return found
    one_series = isinstance(sources, pd.Series | np.ndarray) and (
        sources.ndim == 1 and sources.dtype.kind in "fiu"
    )
    one = one_series or isinstance(sources, bytes) or is_table(sources)
    if one or not isinstance(sources, Iterable):
        raise TypeError(
            "sources must be a list of sources, or a table of several tickers, not one "
            f"{type(sources).__name__}: put it in a list, or name its columns in a mapping"
        )
    return [
        (os.fsdecode(x) if isinstance(x, str | os.PathLike) else f"sources[{k}]", x, reading)
        for k, x in enumerate(sources)
    ]


def _check_call(function: Callable[..., Any], options: dict[str, Any]) -> Mapping[str, Any]:
    """Refuse a wrong call once, not for each source, and return the function's parameters."""
    if not callable(function):
        raise TypeError(f"function must be one such as market.fit, not {function!r:.60}")
    signature = inspect.signature(function)
    try:
        signature.bind(None, **{name: None for name in options if name != "progress"})
    except TypeError as error:
        raise TypeError(f"{getattr(function, '__name__', 'function')}: {error}") from None
    return signature.parameters


def _run_all(tasks: list[_Task], jobs: int | None, progress: bool | None) -> list[Outcome[Any]]:
    from joblib.parallel import get_active_backend

    backend = get_active_backend()[0]
    if is_dask(backend) and jobs != 1:
        from distributed.protocol.pickle import dumps

        finished = run_on_cluster(backend, [partial(task.run, dumps) for task in tasks])
    else:
        finished = _run_in_pool(tasks, jobs, backend.supports_return_generator)
    outcomes = {}
    with progress_bar(len(tasks), "file", progress) as bar, closing(finished):
        for k, sent in finished:
            outcomes[k] = tasks[k].lost(sent) if isinstance(sent, Exception) else sent.value
            bar.update()
    return [outcomes[k] for k in range(len(tasks))]


def _run_in_pool(
    tasks: list[_Task], jobs: int | None, streams: bool
) -> Generator[tuple[int, Parcel[Outcome[Any]] | Exception], None, None]:
    from joblib import Parallel, delayed

    done, alone = 0, False
    while done < len(tasks):
        batch = tasks[done:][: 1 if alone else None]
        parallel = Parallel(jobs, return_as="generator" if streams else "list")
        try:
            for parcel in parallel(delayed(task.run)(joblib_dumps) for task in batch):
                yield done, parcel
                done += 1
            alone = False
        except BrokenExecutor as error:
            # A worker died. Only a source that kills one on its own is to blame.
            if alone:
                yield done, error
                done += 1
            alone = not alone


def _unsent(
    name: str, failure: str | None, warnings: tuple[str, ...], error: Exception
) -> Outcome[Any]:
    """The outcome in place of one that did not survive pickling."""
    reason = failure or (
        f"its result could not be sent back from the worker ({_describe(error)}): "
        "return something that can be pickled, or pass jobs=1"
    )
    return Outcome(name, None, RuntimeError(reason), warnings)


def _describe(error: Exception) -> str:
    try:
        return f"{type(error).__name__}: {error}"
    except Exception:
        return type(error).__name__


def _attempt(name: str, work: Callable[[], Any], earlier: tuple[str, ...] = ()) -> Outcome[Any]:
    result = error = None
    with collect_warnings() as messages:
        try:
            result = work()
        except Exception as caught:
            error = _sendable(caught)
    return Outcome(name, result, error, tuple(dict.fromkeys([*earlier, *messages])))


def _sendable(error: Exception) -> Exception:
    """Return an error that can come back from a worker, without the data that its frames hold."""
    try:
        copy: Exception = pickle.loads(pickle.dumps(error))
    except Exception:
        return RuntimeError(_describe(error))
    return copy

"""The keyword settings that the drivers add to those of the method, declared and validated once."""

import inspect
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from datetime import timedelta
from typing import Any, TypedDict

from attrs import frozen

from fle_asktell.errors import InputError
from fle_asktell.problem.inputs import as_finite, check_choice, show
from fle_asktell.problem.settings import OptimizerSettings
from fle_asktell.result import Result


class AsyncRunSettings(TypedDict, total=False):
    """Keyword arguments of every driver. `None` means the default."""

    args: tuple[Any, ...] | None
    """Further arguments of the objective, after `x`."""

    catch: type[Exception] | tuple[type[Exception], ...] | None
    """Exceptions from the objective that count as failed evaluations. Others propagate."""

    timeout: float | None
    """Seconds after which an evaluation counts as failed."""

    max_time: float | timedelta | None
    """Seconds after which no evaluation is begun. The call then ends as STOPPED."""

    callback: Callable[[Result], object] | None
    """Called after each batch, or in an asynchronous run as values come in. True stops the run."""

    progress: bool | None
    """Show a progress bar, which needs tqdm."""


class RunSettings(AsyncRunSettings, total=False):
    """Keyword arguments of `run`."""

    executor: Executor | None
    """Where to evaluate, `batch_size` points at a time. By default here, one after another."""


class MinimizeSettings(OptimizerSettings, RunSettings):
    """Keyword arguments of `minimize`."""


class AsyncMinimizeSettings(OptimizerSettings, AsyncRunSettings):
    """Keyword arguments of `minimize_async`."""


@frozen(eq=False, kw_only=True)
class Job:
    """The objective, and the validated settings of its driver."""

    fun: Callable[..., Any]
    args: tuple[Any, ...]
    catch: tuple[type[Exception], ...]
    timeout: float | None
    max_time: float | None
    callback: Callable[[Result], object] | None
    progress: bool
    executor: Executor | None


def read_job(fun: Any, settings: Mapping[str, Any], declared: type) -> Job:
    """Read the driver's share of `settings`, whose names must all be in the `declared` class."""
    for name in settings:
        check_choice(name, declared.__annotations__, "setting")
    if not callable(fun):
        raise InputError(f"fun must be a function of x, not {show(fun)}")
    given = {name: value for name, value in settings.items() if value is not None}
    args = given.get("args", ())
    return Job(
        fun=fun,
        args=args if isinstance(args, tuple) else (args,),
        catch=_read_catch(given.get("catch", ())),
        timeout=_read_seconds(given["timeout"], "timeout") if "timeout" in given else None,
        max_time=_read_seconds(given["max_time"], "max_time") if "max_time" in given else None,
        callback=_read_callback(given["callback"]) if "callback" in given else None,
        progress=bool(given.get("progress")),
        executor=_read_executor(given["executor"]) if "executor" in given else None,
    )


def method_settings(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The share of `settings` that an `Optimizer` takes."""
    return {name: settings[name] for name in settings if name not in RunSettings.__annotations__}


def _read_catch(given: Any) -> tuple[type[Exception], ...]:
    kinds = tuple(given) if isinstance(given, tuple | list) else (given,)
    if not all(isinstance(kind, type) and issubclass(kind, Exception) for kind in kinds):
        raise InputError(f"catch must be one or more subclasses of Exception, not {show(given)}")
    return kinds


def _read_seconds(given: Any, name: str) -> float:
    seconds = given.total_seconds() if isinstance(given, timedelta) else as_finite(given, name)
    if seconds <= 0 or isinstance(given, bool):
        raise InputError(f"{name} must be a positive number of seconds, not {show(given)}")
    return seconds


def _read_callback(given: Callable[[Result], object]) -> Callable[[Result], object]:
    if not callable(given) or inspect.iscoroutinefunction(given):
        raise InputError(f"callback must be a plain function of the result, not {show(given)}")
    return given


def _read_executor(given: Executor) -> Executor:
    # A Dask client has `submit` too, but its futures are of another kind.
    if hasattr(given, "get_executor"):
        raise InputError("executor is a Dask client. Pass client.get_executor(pure=False)")
    if isinstance(given, type) or not hasattr(given, "submit"):
        raise InputError(f"executor must be a concurrent.futures.Executor, not {show(given)}")
    return given

"""Drive an optimizer from plain code: one request after another, or on an executor."""

import inspect
from collections.abc import Callable
from itertools import chain
from typing import Any, Unpack

from fle_asktell.drivers.nonlinear import with_nonlinear
from fle_asktell.drivers.pool import Pool
from fle_asktell.drivers.settings import (
    Job,
    MinimizeSettings,
    RunSettings,
    read_job,
)
from fle_asktell.drivers.supervisor import Supervisor
from fle_asktell.errors import InputError
from fle_asktell.optimizer import Optimizer
from fle_asktell.problem.settings import Start
from fle_asktell.result import Result


def run(optimizer: Optimizer, fun: Callable[..., Any], **settings: Unpack[RunSettings]) -> Result:
    """Evaluate `fun` for each request of an optimizer, pending ones first, until the run is over.

    After an exception or Ctrl-C, unfinished requests are pending, and a second `run` goes on.

    Parameters
    ----------
    optimizer : Optimizer
        A new one, or one that is under way.
    fun : callable
        The objective, as for `minimize`.
    **settings
        `args`, `executor`, `catch`, `timeout`, `max_time`, `callback` and `progress`, as for
        `minimize`.

    Returns
    -------
    Result
    """
    return drive(optimizer, read_job(fun, settings, RunSettings))


def minimize(
    fun: Callable[..., Any], x0: Start = None, **settings: Unpack[MinimizeSettings]
) -> Result:
    """Minimise an expensive function without derivatives, calling it only at feasible points.

    Every setting is a keyword, and `None` means its default.

    Parameters
    ----------
    fun : callable
        `fun(x, *args)` returns a number, or None or NaN if the evaluation failed. `x` is an array,
        or a dict if the variables have names. With `combine` it returns a vector of parts. With
        `limits` it returns a pair `(value, outputs)`.
    x0 : sequence or mapping, optional
        The start, by default the middle of the region. An infeasible one is moved into the region.
        If `x0` or `bounds` is a mapping, its keys name the variables.
    bounds : sequence of pairs, pair, mapping or scipy.optimize.Bounds, optional
        `(lower, upper)` for each variable, or for all. None is no bound. No point breaks them.
    constraints : str, scipy.optimize.LinearConstraint or a list of them, optional
        Linear constraints such as `"a + b <= 1"`, which no point breaks. SciPy's nonlinear
        constraints are accepted too, and act as `limits`.
    limits : sequence of pairs, pair, mapping or scipy.optimize.Bounds, optional
        `(lower, upper)` for each output of `fun`. Points may break them, and the result meets them.
    limit_tolerance : float, sequence or mapping, optional
        How far an output may miss a limit that is an equality. The default is about 1e-6.
    discrete : float, sequence or mapping, optional
        For each variable: None, a step (1 for whole numbers), or a list of numbers or of texts.
    combine : {"squares", "abs", "max", "max-abs"}, optional
        How the parts make the objective. "squares" is a least-squares fit, with standard errors.
    absolute_sigma : bool, default False
        Each residual is divided by its known deviation, so the standard errors are not rescaled.
    maximize : bool, default False
        Seek the highest value. All values keep your sign.
    log : bool, sequence or mapping, default False
        Search these positive variables in their logarithm, because they span decades.
    scale : float, sequence or mapping, optional
        The size of a large but sensible change of each variable. By default it is guessed.
    noise : float, optional
        The standard deviation of the noise in the values. By default it is measured.
    max_evaluations : int, default 500 (n + 1)
        The budget, which is never exceeded.
    tol : float, optional
        The relative precision wanted of the value, such as 1e-3. A looser one stops sooner.
    target : float, optional
        Stop once a value is at least as good as this.
    explore : bool, default False
        Spend the budget on finding the lowest of many minima. The region must be bounded.
    restarts : int, default 0
        The number of further whole descents from distant points. It cannot go with `explore`.
    history : Result, History, its columns, or pair of points and values, optional
        Earlier evaluations to start from. They do not count in the budget.
    journal : str or path, optional
        A file that keeps every evaluation. The same call with the same file resumes the run.
    amend : bool, default False
        Accept settings that differ from those in the journal.
    rng : int or numpy.random.Generator, optional
        A seed, which makes the run repeatable.
    executor : concurrent.futures.Executor, optional
        Where `fun` runs. By default it runs here, one call after another.
    batch_size : int, default 1
        How many evaluations can run at once. Set it to the executor's number of workers.
    lockstep : bool, default True
        Wait for each whole batch. False keeps all workers busy if run times differ.
    args : tuple, optional
        Further arguments of `fun`.
    catch : exception class or tuple of them, optional
        Exceptions from `fun` that count as failed evaluations. Others propagate.
    timeout : float, optional
        The seconds after which an evaluation counts as failed. It needs an `executor`.
    max_time : float or datetime.timedelta, optional
        The seconds after which no evaluation is begun. The status is then `STOPPED`.
    callback : callable, optional
        It gets the `Result` so far after each batch, and stops the run by returning True.
    progress : bool, default False
        Show a progress bar. It needs the extra `progress`.
    preset : {"auto", "paper", "full-eval", "low-eval"}, default "auto"
        The method. The last three are those of the paper by Royer, Sohab and Vicente.
    options : Options, optional
        The constants of the method.

    Returns
    -------
    Result
        `x` or `params` is the best point, and `fun` its value. `success` says whether it is a
        confirmed local minimum, and `message` says why the run ended and what to do next.

    Raises
    ------
    InputError
        If an argument is unusable, or the bounds and constraints contradict each other.

    See Also
    --------
    Optimizer : The same search, in a loop that you own.
    report : The result as an HTML page.

    Examples
    --------
    >>> import fle_asktell as fle
    >>> result = fle.minimize(
    ...     lambda p: (p["a"] - 1) ** 2 + (p["b"] - 2) ** 2,
    ...     bounds={"a": (0, 5), "b": (0, 5)},
    ...     constraints="a + b <= 2",
    ... )
    >>> result.success, round(result.params["a"], 3)
    (True, 0.5)
    """
    job, own = with_nonlinear(read_job(fun, settings, MinimizeSettings), settings)
    with Optimizer(x0, **own) as optimizer:
        return drive(optimizer, job)


def drive(optimizer: Optimizer, job: Job) -> Result:
    if inspect.iscoroutinefunction(job.fun):
        raise InputError("fun is a coroutine function. Use run_async or minimize_async")
    if job.timeout is not None and job.executor is None:
        raise InputError("timeout needs an executor, since a call in this thread cannot be left")
    with Supervisor(optimizer, job, 1 if job.executor is None else None) as supervisor:
        if job.executor is None:
            _evaluate_here(supervisor)
        else:
            Pool(supervisor, job.executor).evaluate()
        return supervisor.result()


def _evaluate_here(supervisor: Supervisor) -> None:
    for request in chain.from_iterable(supervisor.turns()):
        try:
            value = supervisor.job.fun(*supervisor.arguments(request))
        except Exception as error:
            supervisor.raised(request, error)
        else:
            supervisor.returned(request, value)

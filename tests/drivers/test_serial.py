"""What all drivers share, seen through the serial one."""

import logging
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import fle_asktell as fle
from tests.drivers.support import SETTINGS, assert_like_serial, serial_run
from tests.support import blend, sphere


def test_an_exception_notes_the_point_and_the_best_value():
    def crash(x):
        if x[0] != 1:
            x[:] = 7
            raise OSError("mesh")
        return 0.1

    optimizer = fle.Optimizer([1.0], rng=0)
    with pytest.raises(OSError, match="mesh") as caught:
        fle.run(optimizer, crash, catch=KeyError)
    assert caught.value.__notes__ == [
        f"While evaluating request 1, at x = [{optimizer.pending[0].x[0]}].",
        "The best value so far is 0.1, at x = [1.0].",
    ]


def test_a_caught_exception_is_a_failure_with_a_reason(caplog):
    def fragile(x):
        if x[0] == 1:
            raise OSError("mesh")
        return sphere(x)

    with caplog.at_level(logging.DEBUG, "fle_asktell"):
        result = fle.minimize(fragile, [1.0], catch=(KeyError, OSError), max_evaluations=3, rng=0)
    assert list(result.history.reason) == ["OSError: mesh", "", ""]
    assert list(result.history.failed) == [True, False, False]
    assert "Request 0 (start) failed: OSError: mesh" in caplog.messages


def test_catch_does_not_hide_an_unusable_value():
    with pytest.raises(fle.InputError, match="the value of fun"):
        fle.minimize(lambda x: "1", [1.0], catch=Exception)


def raise_stop(result):
    if result.nfev >= 5:
        raise StopIteration


@pytest.mark.parametrize("callback", [raise_stop, lambda result: result.nfev >= 5])
def test_a_callback_stops_the_run_and_it_can_go_on(callback):
    optimizer = fle.Optimizer(**SETTINGS)
    stopped = fle.run(optimizer, blend, callback=callback)
    assert (stopped.status, stopped.success) == (fle.Status.STOPPED, False)
    assert 5 <= stopped.nfev < 24
    assert (optimizer.done, optimizer.pending) == (False, [])
    assert_like_serial(fle.run(optimizer, blend))


def test_only_true_stops_the_run():
    assert_like_serial(fle.minimize(blend, **SETTINGS, callback=lambda result: result.nfev))


def test_without_a_callback_the_result_is_not_built_on_the_way(monkeypatch):
    reads, read = [], fle.Optimizer.result.fget
    monkeypatch.setattr(
        fle.Optimizer, "result", property(lambda self: reads.append(1) or read(self))
    )
    fle.minimize(blend, **SETTINGS)
    assert len(reads) == 1


def test_the_bar_shows_the_count_the_best_value_and_the_step(capsys):
    fle.minimize(blend, **SETTINGS, progress=True)
    shown, expected = capsys.readouterr().err, serial_run()
    assert f"{expected.nfev}/24" in shown
    assert f"best={expected.fun:.8g}, {expected.history.purpose[-1]}" in shown


def test_a_missing_extra_names_the_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "tqdm.auto", None)
    with pytest.raises(ImportError, match=r'pip install "\.\[progress\]"'):
        fle.minimize(sphere, [1.0], progress=True)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"timeout": 1}, "timeout needs an executor"),
        ({"timeout": 0}, "timeout must be a positive"),
        ({"timout": 1}, "Did you mean 'timeout'"),
        ({"catch": KeyboardInterrupt}, "catch must be"),
        ({"catch": OSError()}, "catch must be"),
        ({"callback": 3}, "callback must be"),
        ({"executor": 4}, "executor must be"),
        ({"executor": ThreadPoolExecutor}, "executor must be"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(fle.InputError, match=message):
        fle.minimize(sphere, [1.0], **settings)


def test_the_package_and_a_result_s_text_and_html_load_no_optional_one():
    code = (
        "import sys, fle_asktell; r = fle_asktell.Optimizer([1]).result; repr(r), r._repr_html_();"
        "print(*sys.modules)"
    )
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    optional = {
        "cantera",
        "dask",
        "distributed",
        "gest_api",
        "jinja2",
        "matplotlib",
        "pandas",
        "tqdm",
    }
    assert "fle_asktell" in loaded
    assert not loaded & optional

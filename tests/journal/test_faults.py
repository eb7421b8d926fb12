"""Whatever is wrong with a journal, the error says so, and nothing is changed."""

import codecs
import errno
import os
from pathlib import Path

import pytest
from scipy.optimize import LinearConstraint

import fle_asktell as fle
from fle_asktell.record.run import Run
from fle_asktell.record.table import Table
from tests.journal.support import SHORT, interrupted, records_of, rewrite
from tests.support import assert_same_run, blend


def assert_refused(path, cause, **changes):
    before = path.read_bytes()
    for _ in range(2):  # The first refusal has not kept the lock.
        with pytest.raises(fle.JournalError, match=cause):
            fle.Optimizer(journal=path, **SHORT | changes)
    assert path.read_bytes() == before


def test_a_file_cut_anywhere_resumes(path):
    settings = SHORT | {"max_evaluations": 7}
    expected, whole = fle.minimize(blend, journal=path, **settings), path.read_bytes()
    header = whole.index(b"\n")
    for size in [0, 1, 15, header - 1, header, *range(header + 1, len(whole), 131), len(whole) - 1]:
        path.write_bytes(whole[:size])
        assert_same_run(fle.minimize(blend, journal=path, **settings), expected)
        assert sorted(path.read_bytes().splitlines()) == sorted(whole.splitlines())


@pytest.mark.parametrize(
    "save",
    [
        lambda data: codecs.BOM_UTF8 + data,
        lambda data: data.replace(b"\n", b"\r\n"),
        lambda data: data.replace(b"\n", b"\n\n"),
        lambda data: b"\n" + data,
        lambda data: data.rstrip(),
        lambda data: data + bytes(500),
    ],
    ids=["BOM", "CRLF", "blank lines", "blank first line", "no last newline", "power cut"],
)
def test_a_journal_that_was_saved_otherwise_goes_on(path, save):
    pending = interrupted(path)
    path.write_bytes(save(path.read_bytes()))
    optimizer = fle.Optimizer.resume(path)
    assert optimizer.pending == [pending]
    assert_same_run(fle.run(optimizer, blend), fle.Optimizer.resume(path).result)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (b'{"type": "tell", "id', "not valid JSON"),
        (b"\xff\xfe", "not valid JSON"),
        (b"[" * 5000, "not valid JSON"),
        (b"[]", "not a JSON object"),
        (b'{"type": "tell", "id": 0}', "no valid 'value'"),
        (b'{"type": "tell", "id": 0, "value": NaN}', "finite"),
        (b'{"type": "tell", "id": 99, "value": 1}', "has not been asked"),
        (b'{"type": "ask", "id": 0, "x": [1]}', "is due"),
        (b'{"type": "shout"}', "Unknown type"),
    ],
    ids=range(9),
)
def test_damage_is_placed(path, line, cause):
    interrupted(path)
    lines = path.read_bytes().splitlines(keepends=True)
    path.write_bytes(b"".join([*lines[:3], line + b"\n", *lines[3:]]))
    assert_refused(path, f"damaged at line 4: .*{cause}")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"x0": [0.1, 0.2, 0.3, 0.1, 0.3]}, r"x0\[3\] is 0.2 there and 0.1 here"),
        ({"bounds": (0, None)}, r"bounds.upper\[0\] is 1.0 there and None here"),
        ({"constraints": LinearConstraint([1] * 5, 1, 1)}, "constraints has length 2 there"),
        ({"options": fle.Options(armijo=0.1)}, "options.armijo"),
        ({"rng": 1, "batch_size": 2}, "batch_size is 3 there and 2 here; seed"),
        ({"history": ([[0] * 5], [1])}, "history.x"),
    ],
)
def test_another_run_is_told_apart(path, change, cause):
    interrupted(path)
    assert_refused(path, cause, **change)


def test_a_newer_format(path):
    rewrite(path, [{"format": "fle-asktell journal", "version": 4}])
    assert_refused(path, "format 4.*Upgrade")


@pytest.mark.parametrize("data", [b"x,y\n1,2\n", b"notes", b'{"a": 1}', b"{\n}", b"\x80\x04\x95"])
def test_another_kind_of_file(path, data):
    path.write_bytes(data)
    assert_refused(path, "not a journal")


def test_utf_16(path):
    interrupted(path)
    path.write_text(path.read_text(), encoding="utf-16")
    assert_refused(path, "save it as UTF-8")


def test_paths_that_lead_nowhere(path):
    with pytest.raises(fle.JournalError, match="no run in"):
        fle.Optimizer.resume(path)
    for journal, cause in [(path.parent, "regular file"), (path / "a", "folder"), (3, "path")]:
        with pytest.raises(fle.InputError, match=cause):
            fle.Optimizer([0], journal=journal)
    assert not path.exists()


def test_an_infeasible_problem_leaves_no_journal(path):
    with pytest.raises(fle.InfeasibleError):
        fle.Optimizer([0], bounds=(0, 1), constraints=LinearConstraint([1], 2, 3), journal=path)
    assert not path.exists()


def failing(code):
    def fail(*args, **keywords):
        raise OSError(code, os.strerror(code))

    return fail


def test_a_full_disk_changes_nothing(path, monkeypatch):
    optimizer = fle.Optimizer(journal=path, **SHORT)
    (request,), before = optimizer.ask(1), path.read_bytes()
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", failing(errno.ENOSPC))
        for call in (optimizer.ask, lambda: optimizer.tell(request, 1.0)):
            with pytest.raises(fle.JournalError, match="No space left"):
                call()
    assert (optimizer.pending, path.read_bytes()) == ([request], before)
    assert_same_run(fle.run(optimizer, blend), fle.minimize(blend, **SHORT))


@pytest.mark.parametrize("opener", [(os, "open"), (Path, "open")], ids=["lock", "journal"])
def test_a_read_only_folder(path, monkeypatch, opener):
    with monkeypatch.context() as patch:  # Permissions do not bind the root user.
        fle.Optimizer([0], journal=path.with_name("other")).close()
        patch.setattr(*opener, failing(errno.EROFS))
        with pytest.raises(fle.JournalError, match="Read-only"):
            fle.Optimizer([0], journal=path)
    assert not path.exists()


def test_a_value_is_synced_before_tell_returns(path, monkeypatch):
    synced = []
    with fle.Optimizer([0], journal=path) as optimizer:
        (request,) = optimizer.ask()
        monkeypatch.setattr(os, "fsync", lambda _: synced.append(records_of(path)[-1]))
        optimizer.tell(request, 0.1 + 0.2)
        optimizer.tell(request, 0.1 + 0.2)
    assert synced == [{"type": "tell", "id": 0, "value": 0.1 + 0.2}]


def interrupt_once(monkeypatch, owner, name):
    """The next call of this method is cut short before it has done anything."""

    def interrupt(*_):
        monkeypatch.undo()
        raise KeyboardInterrupt

    monkeypatch.setattr(owner, name, interrupt)


CALLS = {
    "ask": lambda optimizer: optimizer.ask(),
    "add": lambda optimizer: optimizer.add([0.3, 0.2, 0.25, 0.25, 0], 0.27),
    "replace": lambda optimizer: optimizer.tell(0, 9.0, replace=True),
}


@pytest.mark.parametrize(
    ("call", "owner", "name"),
    [
        ("ask", Run, "apply"),
        ("ask", Table, "_new_row"),
        ("add", Table, "_put"),
        ("add", Run, "_begin_anew"),
        ("replace", Table, "_put"),
        ("replace", Run, "_begin_anew"),
    ],
)
def test_after_ctrl_c_right_behind_a_write_the_run_is_that_of_its_journal(
    path, monkeypatch, call, owner, name
):
    optimizer = fle.Optimizer(journal=path, **SHORT)
    for request in optimizer.ask():
        optimizer.tell(request, blend(request.x))
    interrupt_once(monkeypatch, owner, name)
    with pytest.raises(KeyboardInterrupt):
        CALLS[call](optimizer)
    result = fle.run(optimizer, blend)
    assert result.fun == result.history.fun.min()
    assert_same_run(result, fle.Optimizer.resume(path).result)

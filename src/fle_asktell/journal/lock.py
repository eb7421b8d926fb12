"""The lock beside a journal.

It is the operating system's, so it ends with the process. filelock drops it in a forked child, so a
pool worker that outlives a killed parent does not keep the run from resuming. Some network file
systems have no such lock, and there a marker file must do.
"""

import errno
from pathlib import Path
from typing import TYPE_CHECKING

from fle_asktell.errors import JournalError
from fle_asktell.wording.messages import Message

if TYPE_CHECKING:
    from filelock import BaseFileLock

_IN_USE = (
    "The journal {path} is in use by another {optimizer}. "
    "Wait for {its process to end or, if it is in this process, call its close()}"
)
_MARKED = (
    "The journal {path} is marked as in use. Its file system has no locks, so the mark stays if a "
    "process on another host is killed. If nothing uses the journal now, delete {marker}"
)
_NO_LOCKS = {errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP}
_SECOND_LOOK = 0.2  # Seconds. The first look only clears the marker of a process that has died.


def acquire(path: Path, wait: float) -> "BaseFileLock":
    import filelock  # It is slow to import, and most runs have no journal.

    lock: BaseFileLock
    try:
        lock = filelock.FileLock(f"{path}.lock", thread_local=False, fallback_to_soft=False)
        lock.acquire(timeout=wait)
        return lock
    except filelock.Timeout:
        raise JournalError(Message.of(_IN_USE, path=path)) from None
    except OSError as error:
        if error.errno not in _NO_LOCKS:
            raise
    lock = filelock.SoftFileLock(f"{path}.in-use", thread_local=False)
    try:
        lock.acquire(timeout=max(wait, _SECOND_LOOK))
    except filelock.Timeout:
        raise JournalError(Message.of(_MARKED, path=path, marker=lock.lock_file)) from None
    return lock


def is_held(path: Path, wait: float = 0.0) -> bool | None:
    """Whether some process has the journal now. None if that cannot be told from here."""
    if not Path(f"{path}.lock").exists():
        return False
    try:
        acquire(path, wait).release()
    except JournalError:
        return True
    except OSError:
        return None
    return False

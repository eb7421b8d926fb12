"""Optional packages, imported only when a feature needs them."""

import importlib
from types import ModuleType


def require(module: str, extra: str) -> ModuleType:
    """Import `module`, or say how to install the `extra` that brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"This feature needs {module}, which cannot be imported ({error}). "
            f'In a clone of fle-asktell, run: pip install ".[{extra}]"',
            name=module,
        ) from error

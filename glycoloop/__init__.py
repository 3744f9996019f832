"""In-silico closed-loop studies of type 1 diabetes. Research software, never for treatment.

import glycoloop

study = glycoloop.run("three-day-diet")
study.summary()
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from glycoloop._api import *  # noqa: F403


def __getattr__(name: str) -> Any:
    """The API is imported on first use, which keeps the command line quick to start."""
    if name.startswith("_") and name not in ("__all__", "__version__"):
        raise AttributeError(name)
    if name == "mpc":
        return import_module("glycoloop.mpc")
    try:
        return getattr(import_module("glycoloop._api"), name)
    except AttributeError:
        raise AttributeError(f"module 'glycoloop' has no attribute '{name}'") from None


def __dir__() -> list[str]:
    return __getattr__("__all__")

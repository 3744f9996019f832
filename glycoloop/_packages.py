"""Making sure that `sim`, `controllers` and the rest are glycoloop's, and not a user's files."""

import importlib.util
import sys
from pathlib import Path

_PACKAGES = ("sim", "predictors", "controllers", "scenarios", "studies", "dashboard")
_ROOT = Path(__file__).resolve().parent.parent


def secure() -> None:
    """Import our own packages now, so that nothing put on the path later can stand in for them.

    A program that has a module of the same name may need it, so there a clash is an error. The
    command line has no such need, and simply takes ours.
    """
    for name in _PACKAGES:
        own = _ROOT / name / "__init__.py"
        found = _origin(name)
        if found not in (None, own) and not _is_command_line():
            raise ImportError(
                f"{found} hides glycoloop's own package '{name}'. Rename it, or move it off the "
                "import path."
            )
        if found not in (None, own):
            sys.path.insert(0, str(_ROOT))  # for worker processes, which inherit the path
        if name not in sys.modules or found != own:
            spec = importlib.util.spec_from_file_location(name, own)
            assert spec and spec.loader
            sys.modules[name] = importlib.util.module_from_spec(spec)
            spec.loader.exec_module(sys.modules[name])


def _origin(name: str) -> Path | None:
    if name in sys.modules:
        origin = getattr(sys.modules[name], "__file__", None)
    else:
        spec = importlib.util.find_spec(name)
        origin = spec.origin if spec else None
    return Path(origin).resolve() if origin else None


def _is_command_line() -> bool:
    program = Path(sys.argv[0]) if sys.argv else Path()
    if program.name == "-m":  # `python -m` is still looking for its module
        return sys.orig_argv[-len(sys.argv)].removeprefix("-m") == "glycoloop"
    return program.stem == "glycoloop" or program.resolve().parent == _ROOT / "glycoloop"

"""The failures that users see as one message, without a traceback."""

import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class GlycoloopError(Exception):
    """A failure whose message names its cause."""


class InputError(GlycoloopError, ValueError):
    """A scenario, file or option is wrong. The command line exits with status 2."""


class PluginError(GlycoloopError):
    """A plug-in raised or returned something impossible."""


class PatientError(PluginError):
    """The message names the patient for whom it happened."""


class LaneError(PluginError):
    """Raised by a controller, which knows no names. The run puts the patient's to it."""

    def __init__(self, cause: str, lane: int | None = None) -> None:
        super().__init__(cause)
        self.lane = lane


class WorldError(PluginError):
    """It was a body, a sensor or a behaviour, so nobody who only met it is to blame."""


class WorkerError(GlycoloopError):
    """A worker or a cluster failed. The work itself is sound, and can be resumed."""


class StudyWarning(UserWarning):
    """A study runs, but perhaps not as it was meant to, or not as it did before."""


class SettingError(InputError):
    """A wrong setting, with the path of keys that leads to it from the object being checked."""

    def __init__(self, message: str, *path: str | int) -> None:
        super().__init__(message)
        self.path = path


class LineError(InputError):
    """A mistake in a line of a file."""

    def __init__(self, source: object, line: int, cause: str) -> None:
        super().__init__(source, line, cause)
        self.line, self.cause = line, cause

    def __str__(self) -> str:
        return "{}:{}: {}".format(*self.args)


def nearest(name: object, valid: Iterable[str]) -> str | None:
    by_lowercase = {choice.lower(): choice for choice in valid}
    close = get_close_matches(str(name).lower(), by_lowercase, n=1, cutoff=0.5)
    return by_lowercase[close[0]] if close else None


def unknown(kind: str, name: object, valid: Iterable[str]) -> str:
    """Say that `name` is not one of `valid`, and which of them is nearest."""
    choices = list({choice.lower(): choice for choice in valid}.values())
    listed = ", ".join(choices[:40]) + (", ..." if len(choices) > 40 else "")
    hint = f"; did you mean '{meant}'?" if (meant := nearest(name, choices)) else "."
    expected = f"Expected one of: {listed}" if choices else "None is expected here"
    return f"unknown {kind} '{name}'{hint} {expected}"


FAILURES = (Exception, SystemExit)
"""What a plug-in's code can end in. `sys.exit()` would else end the command as if all were well."""


def describe_exception(error: BaseException) -> str:
    """What was raised and where, in one line."""
    frame = traceback.extract_tb(error.__traceback__)[-1]
    place = "" if isinstance(error, SyntaxError) else f" ({frame.filename}, line {frame.lineno})"
    if isinstance(error, SystemExit):
        return f"called sys.exit({'' if error.code is None else repr(error.code)}){place}"
    missing = isinstance(error, FileNotFoundError) and "glycoloop-" in str(error.filename)
    hint = "; to send that file along, list it under `files` in the scenario" if missing else ""
    return f"raised {type(error).__name__}: {error}{place}{hint}"


@contextmanager
def blaming(culprit: str, kind: type[PluginError] = PluginError) -> Iterator[None]:
    """Report whatever a plug-in does wrong under its name."""
    try:
        yield
    except (InputError, WorldError, MemoryError):
        raise
    except FAILURES as error:
        cause = error if isinstance(error, GlycoloopError) else describe_exception(error)
        if isinstance(error, LaneError) and kind is PluginError:
            raise LaneError(f"{culprit}: {cause}", error.lane) from error
        kind = PatientError if kind is PluginError and isinstance(error, PatientError) else kind
        raise kind(f"{culprit}: {cause}") from error

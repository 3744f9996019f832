"""A command as an arm's controller."""

import shutil
import stat
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self

from pydantic import BeforeValidator, Field, JsonValue, PrivateAttr, ValidationInfo, model_validator

from base.errors import InputError, SettingError
from base.settings.sources import Sources
from base.settings.units import DURATION, Quantity
from controllers.built_in import BuiltIn
from controllers.program.conversation import Conversation
from controllers.program.processes import Processes
from controllers.traits import Traits
from sim.protocol import Dose, Observation, Setup

_SECONDS = Quantity("a time", "30 s", {"s": 1, "min": 60, "h": 3600}, 0.1, 86_400)


def _words(value: object) -> object:
    if isinstance(value, str):
        raise ValueError('expected a list of words, such as ["./firmware", "--quiet"]')
    is_list = isinstance(value, list | tuple)
    return [str(v) if type(v) in (int, float) else v for v in value] if is_list else value  # type: ignore[attr-defined]


class Program(BuiltIn):
    """Runs a command, and exchanges lines of JSON with it."""

    heeds_alarms: ClassVar[bool] = True
    described_as: ClassVar[str] = "an external program"
    most_lanes: ClassVar[int] = 64
    runs_commands: ClassVar[bool] = True

    command: Annotated[tuple[str, ...], BeforeValidator(_words), Field(min_length=1)]
    """The program and its arguments. It runs in the scenario's folder, without a shell."""
    options: dict[str, JsonValue] = Field(default_factory=dict)
    """Passed to the program as it starts."""
    timeout: Annotated[float, _SECONDS] = 30.0
    """The longest that it may take over one answer, its own start included."""
    period_min: Annotated[int, DURATION.between(1, 10_080)] | None = None
    """How often it decides. Without this, at every sensor reading."""
    decides_at_announcements: bool = False
    """Whether it is also asked in the very minute in which a meal or exercise is announced."""
    learns: bool = False
    """Whether it is sent the run-in."""

    _sources: Sources = PrivateAttr()

    @model_validator(mode="after")
    def _find_its_files(self, info: ValidationInfo) -> Self:
        self._sources = sources = Sources.of(info)
        if not sources.may_run_programs:
            raise SettingError(
                "a program cannot be run from here; use the command line or Python", "command"
            )
        if any("\0" in word for word in self.command):
            raise SettingError("a command cannot hold the character NUL", "command")
        if sources.folder and self._is_a_path and not (path := self._program()).is_file():
            raise SettingError(f"there is no file {path}; is it built?", "command")
        sources.keep_named(None, self.command)
        return self

    @property
    def traits(self) -> Traits:
        return Traits(
            period_min=self.period_min,
            decides_at_announcements=self.decides_at_announcements,
            learns=self.learns,
        )

    def require_installation(self) -> None:
        if not (self._is_a_path or shutil.which(self.command[0])):
            beside = self._sources.path(self.command[0]).is_file()
            hint = (
                f"; for the file beside the scenario, write ./{self.command[0]}" if beside else ""
            )
            raise InputError(f"the program '{self.command[0]}' is not on the PATH{hint}")

    def programs(self) -> list[str]:
        found = str(self._program()) if self._is_a_path else shutil.which(self.command[0])
        return [found] if found and not self._is_kept else []

    def effort_s(self, fit_s: Callable[[str], float]) -> tuple[float, float]:
        return 0.0, 0.02

    def start(self, setup: Setup) -> Conversation:
        self.join(setup)
        first, *arguments = self.command
        if self._is_a_path:
            first = str(path := self._program())
            if self._sources.folder is None and self._is_kept:  # a copy has lost its mode
                path.chmod(path.stat().st_mode | stat.S_IXUSR)
        name = f"`{' '.join(self.command)}`"
        processes = Processes(name, [first, *arguments], self._sources.path("."), self.timeout)
        return Conversation(processes, setup, self.options, learns=self.learns)

    def decide(self, seen: Observation, conversation: Any) -> Dose:
        return conversation.decide(seen)

    @property
    def _is_a_path(self) -> bool:
        return Path(self.command[0]).name != self.command[0]

    @property
    def _is_kept(self) -> bool:
        return Path(self.command[0]).as_posix() in self._sources.files

    def _program(self) -> Path:
        """Links stay as they are: a virtual environment's Python is one."""
        given = Path(self.command[0]).expanduser()
        return self._sources.path(".") / given

"""Talking a program through a run: greeting it, starting it, and reading its doses."""

import json
from collections.abc import Callable, Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from base.errors import PluginError, unknown
from controllers.composing.lanes import AMOUNTS, NOTHING, joined, spread
from controllers.program import messages
from controllers.program.processes import Processes, ProgramError
from sim.protocol import Dose, Observation, Setup

_ORDERS = frozenset(each.name for each in fields(Dose))
_PLAIN = (int, float)


class Conversation:
    """Each lane has a process of its own, unless the first says that it takes batches."""

    def __init__(
        self, processes: Processes, setup: Setup, options: Mapping[str, Any], *, learns: bool
    ) -> None:
        setup.at_end(processes.stop)
        self._processes, self._lanes = processes, setup.lanes
        self._decisions = messages.Decisions(setup)
        self._in_one = self._greet()
        run_ins = [vars(past.history()) for past in setup.pasts] if learns else []
        if self._in_one:
            run_in = {k: [own[k] for own in run_ins] for k in run_ins[0]} if learns else None
            self._for_the_batch(lambda: self._start(0, messages.start(setup, options, run_in)))
            return
        for lane in range(setup.lanes):  # one by one, so that each has its whole time to start
            if lane:
                self._greet()
            own = setup.of_lanes(lane, lanes=1)
            self._start(lane, messages.start(own, options, run_ins[lane] if learns else None))

    def decide(self, seen: Observation) -> Dose:
        if self._in_one:
            return self._for_the_batch(lambda: self._decide_in_one(seen))
        lines, doses = self._decisions.of_each_lane(seen), [NOTHING] * self._lanes
        for lane, answer in zip(lines, self._processes.ask(lines), strict=True):
            doses[lane] = self._dose(lane, answer, seen.minute, 1)
        return joined(doses)

    def _decide_in_one(self, seen: Observation) -> Dose:
        (answer,) = self._processes.ask({0: self._decisions.of_the_batch(seen)})
        return self._dose(0, answer, seen.minute, self._lanes)

    @staticmethod
    def _for_the_batch(work: Callable[[], Any]) -> Any:
        try:
            return work()
        except ProgramError as error:
            error.lane = None
            raise

    def _greet(self) -> bool:
        place = self._processes.add()
        match self._processes.ask({place: messages.hello()})[0]:
            case {"protocol": messages.VERSION, **rest} if rest in _GREETINGS:
                return bool(rest.get("batches"))
            case answer:
                expected = f'{{"protocol": {messages.VERSION}}}, perhaps with "batches": true'
                cause = f"answered the greeting with {_shown(answer)}; expected {expected}"
                raise self._processes.failure(place, cause)

    def _start(self, place: int, line: bytes) -> None:
        if (answer := self._processes.ask({place: line})[0]) != {}:
            raise self._processes.failure(
                place, f"answered the start with {_shown(answer)}; expected {{}}"
            )

    def _dose(self, place: int, answer: Any, minute: int, lanes: int) -> Dose:
        """The minute catches a program that prints a line too many, and so falls behind."""
        try:
            if not (type(answer) is dict and answer.get("minute") == minute):
                raise PluginError(f'answered {_shown(answer)}; expected "minute": {minute} in it')
            del answer["minute"]
            if "basal_u_h" in answer and all(
                name in AMOUNTS and type(value) in _PLAIN and 0 <= value < np.inf
                for name, value in answer.items()
            ):
                return Dose(**answer)
            return _checked(answer, lanes)
        except PluginError as error:
            raise self._processes.failure(place, str(error)) from None


_GREETINGS: tuple[dict[str, bool], ...] = ({}, {"batches": True}, {"batches": False})


def _checked(answer: dict[str, Any], lanes: int) -> Dose:
    for name, value in answer.items():
        if name not in _ORDERS:
            raise PluginError(f"answered with an {unknown('key', name, sorted(_ORDERS))}")
        if name != "log" and not _holds_numbers(value):
            raise PluginError(f"answered {_shown(value)} for {name}; expected numbers")
    if "basal_u_h" not in answer:
        raise PluginError('answered without "basal_u_h"')
    dose = spread(Dose(**answer), lanes)
    for name in AMOUNTS:
        if (own := getattr(dose, name)) is not None and not ((own >= 0) & (own < np.inf)).all():
            raise PluginError(f"answered {name} = {_shown(answer[name])}; expected a dose from 0")
    return dose


def _holds_numbers(value: Any) -> bool:
    return (
        all(map(_holds_numbers, value))
        if type(value) is list
        else not isinstance(value, str | dict)
    )


def _shown(answer: Any) -> str:
    return json.dumps(answer)[:200]

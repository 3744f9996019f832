"""The one order in which a patient's therapy is set.

An arm's `with`, and then a sweep, first replace the scenario's keys. Those keys then act so:

1. the cohort's own settings;
2. titration, which replaces them, and sees the body with its `overrides`;
3. `overrides` of the settings;
4. `profile`;
5. `therapy_error`, and the factors among a person's habits.

A percentage is of what the steps before it have left.
"""

from collections.abc import Callable

from sim.bodies.parameters import THERAPY
from sim.bodies.protocol import Body
from sim.devices.daily_profile import DailyProfile
from sim.devices.therapy_error import TherapyError
from sim.patients.cohort import Cohort
from sim.patients.overrides import Override, overridden
from sim.protocol import Profile, Schedule


def prescribed(
    patients: Cohort, overrides: tuple[Override, ...], titrate: Callable[[Cohort], Cohort]
) -> Cohort:
    """Steps 1 to 3."""
    of_the_body = tuple(each for each in overrides if each.parameter not in THERAPY)
    of_therapy = tuple(each for each in overrides if each.parameter in THERAPY)
    return overridden(titrate(overridden(patients.as_it_came(), of_the_body)), of_therapy)


def in_the_device(
    lanes: Cohort, body: Body, by_time: DailyProfile, error: TherapyError
) -> Schedule:
    """Steps 4 and 5."""
    segments = by_time.applied_to(lanes.profile(body))
    return Schedule(
        each._replace(profile=read_only(error.distort(each.profile, lanes))) for each in segments
    )


def read_only(profile: Profile) -> Profile:
    for column in profile:
        column.flags.writeable = False  # a controller's `*=` would otherwise compound unseen
    return profile

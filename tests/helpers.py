from pathlib import Path

import pytest

import glycoloop

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
THREE_MEALS = [
    {"at": "07:00", "carbs": "45 g"},
    {"at": "12:00", "carbs": "60 g"},
    {"at": "18:30", "carbs": "60 g"},
]


def shared(name):
    """A path in the folder of reference material beside the checkout; skips the test without it."""
    path = ROOT.parent / "shared" / name
    if not path.exists():
        pytest.skip(f"needs the reference material {name}")
    return path


def scenario(arm="scripted", **changes):
    return {"duration": "1 d", "cohort": ["adult#001"], "arms": {"arm": arm}} | changes


def trace(arm="scripted", **changes):
    return glycoloop.run(scenario(arm, **changes)).traces


def script(basal=None, boluses=None):
    """A scripted arm from {time: U/h} and {time: U}."""
    return {
        "controller": "scripted",
        "basal": [{"at": at, "rate": f"{rate} U/h"} for at, rate in (basal or {}).items()],
        "boluses": [{"at": at, "dose": f"{dose} U"} for at, dose in (boluses or {}).items()],
    }


def clock(minute):
    return f"{int(minute) // 60:02}:{int(minute) % 60:02}"

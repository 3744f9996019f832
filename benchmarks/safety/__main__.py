"""The built-in controllers under hazards, the search against grids, and the sensors' accuracy.

Usage: python -m benchmarks.safety FOLDER [PART...]

The parts are battery, worst, oref0, grids and sensors. Results are written to FOLDER.
"""

import sys
from pathlib import Path

from benchmarks.safety.controllers import battery, oref0, worst
from benchmarks.safety.grids import grids
from benchmarks.safety.icgm import sensors

if __name__ == "__main__":
    out, *asked = sys.argv[1:]
    for part in (battery, worst, oref0, grids, sensors):
        if part.__name__ in (asked or [part.__name__]):
            part(Path(out))

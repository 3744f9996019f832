"""The built-in controllers and layers."""

from controllers.basal_bolus import BasalBolus
from controllers.control_iq import ControlIqStyle
from controllers.guard import Guard
from controllers.learned.controller import Learned
from controllers.loop.controller import Loop
from controllers.mpc.controller import Mpc
from controllers.oref0.controller import Oref0
from controllers.pen import Pen
from controllers.pid import Pid
from controllers.plgs import LowGlucoseSuspend
from controllers.program.controller import Program
from controllers.recorded import Recorded
from controllers.scripted import Scripted
from controllers.zone_mpc import ZoneMpc

__all__ = [
    "BasalBolus",
    "ControlIqStyle",
    "Guard",
    "Learned",
    "Loop",
    "LowGlucoseSuspend",
    "Mpc",
    "Oref0",
    "Pen",
    "Pid",
    "Program",
    "Recorded",
    "Scripted",
    "ZoneMpc",
]

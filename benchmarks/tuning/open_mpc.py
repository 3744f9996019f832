"""The MPC with every one of its constants as an option."""

from pydantic import Field, create_model

from controllers.mpc.controller import Mpc
from controllers.mpc.tuning import Fitting, Tuning

CONSTANTS = Fitting()._asdict() | Tuning()._asdict()


class _Open(Mpc):
    def constants(self) -> tuple[Fitting, Tuning]:
        fitting, tuning = (
            [getattr(self, f"{name}_") for name in part._fields] for part in (Fitting, Tuning)
        )
        return Fitting(*fitting), Tuning(*tuning)


OpenMpc = create_model(
    "OpenMpc",
    __base__=_Open,
    **{
        f"{name}_": (float, Field(value, alias=name, le=0.99 if "share" in name else None))
        for name, value in CONSTANTS.items()
    },
)

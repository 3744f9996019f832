"""Times simglucose. `studies.py` runs this in an environment of its own; it prints JSON."""

import json
import time
from datetime import datetime, timedelta

from simglucose.actuator.pump import InsulinPump
from simglucose.controller.basal_bolus_ctrller import BBController
from simglucose.envs import T1DSimEnv as GymEnv
from simglucose.patient.t1dpatient import T1DPatient
from simglucose.sensor.cgm import CGMSensor
from simglucose.simulation.env import T1DSimEnv
from simglucose.simulation.scenario import CustomScenario
from simglucose.simulation.sim_engine import SimObj

MEALS = [(7, 45), (12, 70), (18, 80)]
PATIENTS = ("adolescent#001", "adult#001", "child#010")


def closed_loop(patient: str) -> tuple[float, float]:
    """Seconds for one day with a five-minute sensor, and its mean glucose."""
    started_s = time.process_time()
    devices = CGMSensor.withName("GuardianRT", seed=1), InsulinPump.withName("Insulet")
    meals = CustomScenario(datetime(2020, 1, 1), MEALS)
    run = SimObj(
        T1DSimEnv(T1DPatient.withName(patient), *devices, meals),
        BBController(),
        timedelta(days=1),
        animate=False,
    )
    run.simulate()
    return time.process_time() - started_s, float(run.results()["BG"].mean())


def environment_step_s(steps: int = 100) -> float:
    env = GymEnv(patient_name="adult#001", seed=1)
    env._reset()
    started_s = time.process_time()
    for _ in range(steps):
        env._step(0.02)
    return (time.process_time() - started_s) / steps


if __name__ == "__main__":
    seconds, means_mgdl = zip(*map(closed_loop, PATIENTS), strict=True)
    found = {"day_s": sum(seconds) / len(seconds), "step_s": environment_step_s()}
    print(json.dumps(found | {"mean_mgdl": dict(zip(PATIENTS, means_mgdl, strict=True))}))

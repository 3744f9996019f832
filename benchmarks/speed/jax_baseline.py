"""The same equations in JAX: jitted, scanned and vmapped, Euler in float32, without devices.

`studies.py` runs this in an environment of its own, on a file of parameters; it prints JSON.
"""

import json
import sys
import time
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

Values = dict[str, Any]
STATES = ("Qs1", "Qs2", "Qg", "Gp", "Gt", "Gs", "Isc1", "Isc2", "Ip", "Il", "X", "I1", "XL")


def change(x: Values, p: Values, eaten_mg: Any, meal_mg: Any) -> Values:
    stomach, D = x["Qs1"] + x["Qs2"], jnp.maximum(meal_mg, 1e-6)
    slowing = jnp.tanh(2.5 * (stomach - p["b"] * D) / (D * (1 - p["b"])))
    recovery = jnp.tanh(2.5 * (stomach - p["d"] * D) / (D * p["d"]))
    kempt = p["kmin"] + (p["kmax"] - p["kmin"]) / 2 * (slowing - recovery + 2)
    production = jnp.maximum(p["kp1"] - p["kp2"] * x["Gp"] - p["kp3"] * x["XL"], 0)
    losses = 1 + 0.0005 * jnp.maximum(x["Gp"] - 339, 0)
    to_tissue, insulin = p["k1"] * x["Gp"] - p["k2"] * x["Gt"], x["Ip"] / p["Vi"]
    absorbed = p["ka1"] * x["Isc1"] + p["ka2"] * x["Isc2"]
    return {
        "Qs1": eaten_mg - p["kmax"] * x["Qs1"],
        "Qs2": p["kmax"] * x["Qs1"] - kempt * x["Qs2"],
        "Qg": kempt * x["Qs2"] - p["kabs"] * x["Qg"],
        "Gp": production + 0.9 * p["kabs"] * x["Qg"] / p["BW"] - losses - to_tissue,
        "Gt": to_tissue - (p["Vm0"] + p["Vmx"] * x["X"]) * x["Gt"] / (p["Km0"] + x["Gt"]),
        "Gs": p["ksc"] * (x["Gp"] - x["Gs"]),
        "Isc1": 100 * p["basal_u_h"] / p["BW"] - (p["ka1"] + p["kd"]) * x["Isc1"],
        "Isc2": p["kd"] * x["Isc1"] - p["ka2"] * x["Isc2"],
        "Ip": p["m1"] * x["Il"] - (p["m2"] + p["m4"]) * x["Ip"] + absorbed,
        "Il": p["m2"] * x["Ip"] - (p["m1"] + p["m30"]) * x["Il"],
        "X": p["p2u"] * (insulin - p["Ib"] - x["X"]),
        "I1": p["ki"] * (insulin - x["I1"]),
        "XL": p["ki"] * (x["I1"] - x["XL"]),
    }


def one_day(p: Values) -> Any:
    """A 50 g meal at 00:00 on basal insulin; plasma glucose at each minute."""

    def minute(x: Values, food: tuple[Any, Any]) -> tuple[Values, Any]:
        slopes = change(x, p, *food)
        return {name: x[name] + slopes[name] for name in STATES}, x["Gp"] / p["Vg"]

    eaten_mg = jnp.where(jnp.arange(1440) < 10, 5000.0, 0.0)
    start = {name: p.get(name, jnp.float32(0)) for name in STATES}
    return jax.lax.scan(minute, start, (eaten_mg, jnp.cumsum(eaten_mg)))[1]


if __name__ == "__main__":
    parameters = {name: jnp.float32(values) for name, values in np.load(sys.argv[1]).items()}
    simulate, seconds = jax.jit(jax.vmap(one_day, out_axes=1)), []
    for _ in range(201):
        started_s = time.process_time()
        glucose_mgdl = simulate(parameters).block_until_ready()
        seconds.append(time.process_time() - started_s)
    print(
        json.dumps(
            {"day_s": min(seconds) / glucose_mgdl.shape[1], "at_2_h": float(glucose_mgdl[120, 0])}
        )
    )

"""A trained policy in the model files' format."""

from functools import lru_cache

import numpy as np

from base.errors import InputError
from controllers.learned.circumstances import FIXED, GIVEN
from controllers.learned.memory import REMEMBERED
from controllers.learned.network import Network, Policy, Scaling
from predictors import model_file

NAME = "learned"
_INPUTS = [*REMEMBERED, *GIVEN, *FIXED]


def to_bytes(policy: Policy) -> bytes:
    header = {"controller": NAME, "inputs": _INPUTS}
    parts = {name: own._asdict() for name, own in policy._asdict().items()}
    return model_file.packed(header, parts, in_fewer_bits=True)


@lru_cache(8)
def from_bytes(content: bytes, source: str) -> Policy:
    header, parts = model_file.unpacked(content, source)
    parts = {name: model_file.in_all_bits(own) for name, own in parts.items()}
    if header.get("controller") != NAME:
        raise InputError(
            f"{source} is no model of `{NAME}`; make one with `glycoloop train {NAME}`"
        )
    try:
        scalings = (Scaling(**parts[name]) for name in Policy._fields[1:])
        policy = Policy(Network(**parts["network"]), *scalings)
        is_sound = header["inputs"] == _INPUTS and _fits_together(policy)
    except (KeyError, TypeError):
        is_sound = False
    if not is_sound:
        raise InputError(f"{source} is damaged: it is no whole network on this controller's inputs")
    return policy


def _fits_together(policy: Policy) -> bool:
    """The kernels check no bounds."""
    first, second = policy.network.first_bias.size, policy.network.second_bias.size
    counts = len(REMEMBERED), len(GIVEN), len(FIXED)
    shapes = [*((first, k) for k in counts), (first, 1), (second, first), (second, 1), (3, second)]
    shapes += [(3, 1), *((k, 1) for k in counts for _ in Scaling._fields)]
    arrays = [each for part in policy for each in part]
    return [each.shape for each in arrays] == shapes and all(
        each.dtype == float and np.isfinite(each).all() for each in arrays
    )

"""A fitted predictor, or a trained controller, as a NumPy archive, without pickle."""

import io
import json
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from base.errors import InputError, blaming
from base.settings.plugins import installed, plugin_named
from predictors.fitted import Fitted

FORMAT_VERSION = 3
"""A model is written in the lowest that holds it: 2 added a person's correction, and 3 models that
are briefed, save themselves, or have inputs that earlier releases would mistake for others."""
_SHIPPED = Path(__file__).with_name("trained")
_DAMAGED = "{} is damaged, or no saved model"
MOST_BYTES = 512 * 2**20
NOT_ARRAYS = (
    "what it learned is not just a dict of arrays, and a saved model "
    "holds no pickle; give it `save` and `load`"
)

Parts = dict[str, dict[str, np.ndarray]]


def to_bytes(fitted: Fitted) -> bytes:
    saves_itself = all(hasattr(fitted.predictor, name) for name in ("save", "load"))
    saves_itself &= not fitted.is_arrays
    if not (fitted.is_arrays or saves_itself):
        raise InputError(f"the predictor '{fitted.plugin.name}' cannot be saved: {NOT_ARRAYS}")
    version = 3 if saves_itself or fitted.is_briefed else 2 if fitted.correction else 1
    header: dict[str, Any] = {
        "format_version": max(version, getattr(fitted.predictor, "least_format", 1)),
        "predictor": fitted.plugin.describe("model"),
        "horizons_min": fitted.horizons_min,
    }
    parts = {"correction": fitted.correction or {}}
    if saves_itself:
        with blaming(f"predictor '{fitted.plugin.name}' in saving"):
            parts["own"] = {"": np.frombuffer(fitted.predictor.save(fitted.weights), np.uint8)}
    else:
        parts = {"weights": fitted.weights} | parts
    if fitted.is_briefed:
        header["briefed"] = True
    return packed(header, parts, in_fewer_bits=fitted.is_briefed)


def packed(header: dict[str, Any], parts: Parts, *, in_fewer_bits: bool) -> bytes:
    arrays: dict[str, Any] = {
        f"{part}/{name}": _recast(values, float, np.float32) if in_fewer_bits else values
        for part, own in parts.items()
        for name, values in own.items()
    }
    written = np.array(json.dumps({"format_version": FORMAT_VERSION} | header))
    np.savez_compressed(buffer := io.BytesIO(), header=written, **arrays)
    return buffer.getvalue()


def unpacked(content: bytes, source: object) -> tuple[dict[str, Any], Parts]:
    parts: Parts = {}
    try:
        with np.load(io.BytesIO(content), allow_pickle=False) as stored:
            header = dict(json.loads(stored["header"].item()))
            for part, _, name in (each.partition("/") for each in stored if "/" in each):
                parts.setdefault(part, {})[name] = stored[f"{part}/{name}"]
        version = int(header["format_version"])
    except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile) as error:
        raise InputError(_DAMAGED.format(source)) from error
    if version > FORMAT_VERSION:
        raise InputError(
            f"{source} has format version {version}, and this glycoloop reads up to "
            f"{FORMAT_VERSION}: upgrade glycoloop to open it"
        )
    return header, parts


def in_all_bits(arrays: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    return {name: _recast(values, np.float32, float) for name, values in arrays.items()}


def _recast(values: np.ndarray, kind: type, other: type) -> np.ndarray:
    return values.astype(other) if values.dtype == kind else values


def shipped(name: str) -> bytes | None:
    """The model of a built-in that was trained in the simulator."""
    path = _SHIPPED / f"{name}.npz"
    return path.read_bytes() if name.replace("-", "").isalnum() and path.is_file() else None


def maker(content: bytes) -> dict[str, Any]:
    """The predictor that a sound file names, with its options."""
    with np.load(io.BytesIO(content), allow_pickle=False) as stored:
        return dict(json.loads(stored["header"].item())["predictor"])


def from_bytes(
    content: bytes, source: object, own_class: type | None = None, *, may_load: bool = True
) -> Fitted:
    """A file never loads code by path: for one's own predictor, pass its class. A predictor's own
    `load` may do anything, so it needs `may_load`."""
    header, parts = unpacked(content, source)
    if "controller" in header:
        raise InputError(
            f"{source} is a model of `controller: {header['controller']}`, no predictor"
        )
    if not (isinstance(choice := header.get("predictor"), dict) and "horizons_min" in header):
        raise InputError(_DAMAGED.format(source))
    weights, correction, saved = (parts.get(k, {}) for k in ("weights", "correction", "own"))
    point = installed("predictor").get(str(choice.get("model")))
    if own_class and point and not issubclass(own_class, point.load()):
        raise InputError(f"{source} holds the predictor '{point.name}', not {own_class.__name__}")
    is_briefed = bool(header.get("briefed"))
    needs = {"predict_briefed": is_briefed, "predict": not is_briefed, "load": bool(saved)}
    for name, is_needed in needs.items():
        if own_class and is_needed and not hasattr(own_class, name):
            raise InputError(f"{source} is a model of '{choice['model']}', and needs a `{name}`")
    try:
        plugin = plugin_named(
            "predictor", choice | ({"model": own_class} if own_class else {}), None
        )
    except InputError as error:
        raise InputError(f"{source} is a model of '{choice.get('model')}': {error}") from error
    own = plugin.create()
    if is_briefed:
        weights = in_all_bits(weights)
    if saved and not may_load:
        raise InputError(f"{source} would run its predictor's own `load`, so it needs Python")
    if saved:
        with blaming(f"predictor '{plugin.name}' in loading {source}"):
            weights = own.load(saved[""].tobytes())
    horizons_min = tuple(header["horizons_min"])
    return Fitted(plugin, horizons_min, own, weights, bool(saved), correction or None, is_briefed)

"""A fitted predictor as a NumPy archive, without pickle."""

import io
import json
import zipfile
from typing import Any

import numpy as np

from base.errors import InputError
from base.settings.plugins import installed, plugin_named
from predictors.fitted import Fitted

FORMAT_VERSION = 2
"""Version 2 added a person's correction. A model without one is still written as version 1."""
MOST_BYTES = 512 * 2**20
NOT_ARRAYS = "what it learned is not just a dict of arrays, and a saved model holds no pickle"


def to_bytes(fitted: Fitted) -> bytes:
    if not fitted.is_arrays:
        raise InputError(f"the predictor '{fitted.plugin.name}' cannot be saved: {NOT_ARRAYS}")
    header = {
        "format_version": 2 if fitted.correction else 1,
        "predictor": fitted.plugin.describe("model"),
        "horizons_min": fitted.horizons_min,
    }
    arrays: dict[str, Any] = {
        f"{part}/{name}": values
        for part in ("weights", "correction")
        for name, values in (getattr(fitted, part) or {}).items()
    }
    buffer = io.BytesIO()
    np.savez_compressed(buffer, header=np.array(json.dumps(header)), **arrays)
    return buffer.getvalue()


def from_bytes(content: bytes, source: object, own_class: type | None = None) -> Fitted:
    """A file never loads code by path: for one's own predictor, pass its class."""
    try:
        with np.load(io.BytesIO(content), allow_pickle=False) as stored:
            header = json.loads(stored["header"].item())
            weights, correction = (
                {name.removeprefix(part): stored[name] for name in stored if name.startswith(part)}
                for part in ("weights/", "correction/")
            )
        version, choice = int(header["format_version"]), dict(header["predictor"])
    except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile) as error:
        raise InputError(f"{source} is damaged, or no saved predictor") from error
    if version > FORMAT_VERSION:
        raise InputError(
            f"{source} has format version {version}, and this glycoloop reads up to "
            f"{FORMAT_VERSION}: upgrade glycoloop to open it"
        )
    point = installed("predictor").get(str(choice.get("model")))
    if own_class and point and not issubclass(own_class, point.load()):
        raise InputError(f"{source} holds the predictor '{point.name}', not {own_class.__name__}")
    plugin = plugin_named("predictor", choice | ({"model": own_class} if own_class else {}), None)
    horizons_min = tuple(header["horizons_min"])
    return Fitted(plugin, horizons_min, plugin.create(), weights, correction=correction or None)

"""Documents with NumPy values as JSON text."""

import json
import math
from typing import Any

import numpy as np


def to_json(document: Any) -> str:
    """Strict JSON. Numbers that it lacks become the texts "inf", "-inf" and "nan"."""
    return json.dumps(_plain(document), indent=1, allow_nan=False)


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value

"""A quick stand-in for examples/aquifer, on a square grid of any size: steady flow to a river."""

from math import isqrt
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import solveh_banded

SIDE, THICKNESS, RECHARGE, PUMPED = 1800.0, 20.0, 5e-4, 600.0


def simulate(params: dict[str, Any]) -> dict[str, Any]:
    """Heads in 25 wells; and once a pump runs, the flow to a third of the river and the head beside the pump."""
    size = isqrt(len(params["k"]))
    passes = THICKNESS * np.reshape(params["k"], (size, size))
    east, south = np.zeros((2, size, size))
    east[:, :-1] = 2 / (1 / passes[:, :-1] + 1 / passes[:, 1:])
    south[:-1] = 2 / (1 / passes[:-1] + 1 / passes[1:])
    total = east + south + np.roll(east, 1, 1) + np.roll(south, 1, 0)
    total[:, 0] += 2 * passes[:, 0]
    bands = np.zeros((size + 1, size * size))
    bands[[0, 1, size]] = total.ravel(), -east.ravel(), -south.ravel()
    sources = np.full((size, size, 2), RECHARGE * (SIDE / size) ** 2)
    sources[size // 2, size // 3, 1] -= PUMPED
    solved: NDArray[np.float64] = solveh_banded(bands, sources.reshape(-1, 2), lower=True)
    now, later = solved.T.reshape(2, size, size)
    wells = ((np.arange(5) + 0.5) * size / 5).astype(int)
    return {
        "head": now[np.ix_(wells, wells)].ravel(),
        "river": (2 * passes[:, 0] * later[:, 0])[size // 3 : 2 * size // 3].sum(),
        "beside": later[size // 2 + size // 9, size // 3],
    }

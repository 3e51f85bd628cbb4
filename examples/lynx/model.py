"""How far a predator-prey model is from the counts of hare and lynx pelts."""

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import solve_ivp

# Read once: gass keeps this module loaded between evaluations.
PELTS = np.loadtxt("pelts.csv", delimiter=",")
YEARS, LOG_COUNTS = PELTS[:, 0], np.log(PELTS[:, 1:].T)


def misfit(params: dict[str, float]) -> float:
    """The mean squared error of the logarithms of the two populations."""

    def growth(_year: float, logs: NDArray[np.float64]) -> list[float]:
        hares, lynx = np.exp(logs)
        return [
            params["hare_growth"] - params["predation"] * lynx,
            params["lynx_growth"] * hares - params["lynx_death"],
        ]

    start = np.log([params["first_hares"], params["first_lynx"]])
    solution = solve_ivp(growth, (YEARS[0], YEARS[-1]), start, t_eval=YEARS, rtol=1e-5)
    if not solution.success:
        raise RuntimeError(solution.message)  # gass records the reason, and goes on
    return float(np.mean((solution.y - LOG_COUNTS) ** 2))

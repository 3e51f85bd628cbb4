"""A predator-prey model of the hares and the lynx round Hudson's Bay."""

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import solve_ivp

YEARS = np.linspace(1900, 1920, 201)


def populations(params: dict[str, float]) -> dict[str, NDArray[np.float64]]:
    """In thousands. gass compares them with the counts of pelts."""

    def growth(_year: float, logs: NDArray[np.float64]) -> list[float]:
        hares, lynx = np.exp(logs)
        return [
            params["hare_growth"] - params["predation"] * lynx,
            params["lynx_growth"] * hares - params["lynx_death"],
        ]

    start = np.log([params["first_hares"], params["first_lynx"]])
    solution = solve_ivp(growth, (YEARS[0], YEARS[-1]), start, t_eval=YEARS, rtol=1e-7)
    if not solution.success:
        raise RuntimeError(solution.message)  # gass records the reason, and goes on
    hares, lynx = np.exp(solution.y)
    return {"year": YEARS, "hares": hares, "lynx": lynx}

"""The simulators of these benchmarks. `gass` ships this file, so it imports nothing of ours."""

import os
from collections.abc import Callable, Sequence
from math import cos, exp, log, pi, sin, sqrt

Point = Sequence[float]


def difference(z: Point) -> float:
    """A resistance of 4 ± 1 against a load of 2 ± 1."""
    return (4 + z[0]) - (2 + z[1])


def waves(z: Point) -> float:
    """Bichon and others (2008)."""
    x, y = 1.5 + z[0], 2.5 + z[1]
    return sin(2.5 * x) + 2 - (x * x + 4) * (y - 1) / 20


def oscillator(z: Point) -> float:
    """Under a pulse, as in Echard, Gayton and Lemaire (2011)."""
    mass, stiffness = 1 + 0.05 * z[0], 1.1 + 0.1 * z[1] + 0.01 * z[2]
    reach, force, time = 0.5 + 0.05 * z[3], 1 + 0.2 * z[4], 1 + 0.2 * z[5]
    return 3 * reach - abs(2 * force / stiffness * sin(sqrt(stiffness / mass) * time / 2))


def branches(z: Point) -> float:
    """Waarts (2000)."""
    along, across = (z[0] + z[1]) / sqrt(2), z[0] - z[1]
    return min(3 + 0.1 * across**2 - abs(along), 6 / sqrt(2) - abs(across))


def lognormals(z: Point) -> float:
    """Rackwitz (2001): each has a mean of 1 and a standard deviation of 0.2."""
    variance = log(1.04)
    return len(z) + 0.6 * sqrt(len(z)) - sum(exp(sqrt(variance) * x - variance / 2) for x in z)


def cantilever(z: Point) -> float:
    """Wu and others (2001): the sag of a beam of 2.72 by 3.39 inches."""
    width, height = 2.72, 3.39
    modulus, sideways, down = 2.9e7 + 1.45e6 * z[0], 500 + 100 * z[1], 1000 + 100 * z[2]
    load = sqrt((down / height**2) ** 2 + (sideways / width**2) ** 2)
    return 2.2535 - 4e6 / (modulus * width * height) * load


def smooth(z: Point) -> float:
    return 2 - exp(0.3 * z[0]) * (0.4 + 0.5 * z[1]) - 0.6 * sin(z[2]) - 0.1 * z[3] ** 2


def jump(z: Point) -> float:
    return smooth(z) + 0.3 - 1.2 * (z[0] + 0.5 * z[2] > 1)


def rough(z: Point) -> float:
    return smooth(z) + 0.3 * cos(1e4 * (z[0] + 1.7 * z[1] + 2.3 * z[3]))


def failing(z: Point) -> float:
    """In one corner, and anywhere for 1 in 40."""
    if z[3] - z[1] > 2.7 or 1e4 * abs(z[0] + z[2]) % 1 > 0.975:
        raise ArithmeticError("it did not converge")
    return smooth(z)


def ishigami(u: Point) -> float:
    x, y, z = (pi * (2 * own - 1) for own in u)
    return sin(x) * (1 + 0.1 * z**4) + 7 * sin(y) ** 2


def borehole(u: Point) -> float:
    lower = [0.05, 100, 63070, 990, 63.1, 700, 1120, 9855]
    upper = [0.15, 50000, 115600, 1110, 116, 820, 1680, 12045]
    inputs = (low + share * (high - low) for low, high, share in zip(lower, upper, u, strict=True))
    radius, reach, above, head, below, foot, length, conductivity = inputs
    ratio = log(reach / radius)
    resistance = 1 + 2 * length * above / (ratio * radius**2 * conductivity) + above / below
    return 2 * pi * above * (head - foot) / (ratio * resistance)


def friedman(u: Point) -> float:
    """Its last five inputs are idle."""
    return 10 * sin(pi * u[0] * u[1]) + 20 * (u[2] - 0.5) ** 2 + 10 * u[3] + 5 * u[4]


def simulate(params: dict[str, Point]) -> dict[str, float]:
    function: Callable[[Point], float] = globals()[os.environ["BENCH_FUNCTION"]]
    return {"y": function(params["x"])}

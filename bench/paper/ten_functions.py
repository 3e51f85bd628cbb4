"""The paper's ten functions for the peers, each as its gap to the optimum, H* - H."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bench.harness.task import Vector

GRID = np.array([-32.0, -16.0, 0.0, 16.0, 32.0])
FOXHOLES = np.array([(first, second) for second in GRID for first in GRID])
SHEKEL_CENTRES = np.array([[4] * 4, [1] * 4, [8] * 4, [6] * 4, [3, 7, 3, 7]])
SHEKEL_WIDTHS = np.array([0.1, 0.2, 0.2, 0.4, 0.4])
DEJONG5_OPTIMUM = -0.998003838
SHEKEL_OPTIMUM = 10.153199679


def indices(x: Vector) -> Vector:
    return np.arange(1.0, len(x) + 1)


def dejong5(x: Vector) -> float:
    holes = 1 / (np.arange(1, 26) + ((x - FOXHOLES) ** 6).sum(axis=1))
    return float(DEJONG5_OPTIMUM + 1 / (0.002 + holes.sum()))


def shekel(x: Vector) -> float:
    peaks = 1 / (((x - SHEKEL_CENTRES) ** 2).sum(axis=1) + SHEKEL_WIDTHS)
    return float(SHEKEL_OPTIMUM - peaks.sum())


def powell(x: Vector) -> float:
    a, b, c, d = x[:-3], x[1:-2], x[2:-1], x[3:]
    terms = (a + 10 * b) ** 2 + 5 * (c - d) ** 2 + (b - 2 * c) ** 4 + 10 * (a - d) ** 4
    return float(terms.sum())


def rosenbrock(x: Vector) -> float:
    return float((100 * (x[1:] - x[:-1] ** 2) ** 2 + (x[:-1] - 1) ** 2).sum())


def griewank(x: Vector) -> float:
    return float(x @ x / 4000 - np.cos(x / np.sqrt(indices(x))).prod() + 1)


def trigonometric(x: Vector) -> float:
    y = (x - 0.9) ** 2
    return float((8 * np.sin(7 * y) ** 2 + 6 * np.sin(14 * y) ** 2 + y).sum())


def rastrigin(x: Vector) -> float:
    return float((x**2 + 10 - 10 * np.cos(2 * np.pi * x)).sum())


def pinter(x: Vector) -> float:
    i, before, after = indices(x), np.roll(x, 1), np.roll(x, -1)
    waves = 20 * np.sin(before * np.sin(x) - x + np.sin(after)) ** 2
    ridges = np.log10(1 + i * (before**2 - 2 * x + 3 * after - np.cos(x) + 1) ** 2)
    return float(i @ (x**2 + waves + ridges))


def levy(x: Vector) -> float:
    y = 1 + (x - 1) / 4
    inner = (y[:-1] - 1) ** 2 * (1 + 10 * np.sin(np.pi * y[:-1] + 1) ** 2)
    last = (y[-1] - 1) ** 2 * (1 + 10 * np.sin(2 * np.pi * y[-1]) ** 2)
    return float(np.sin(np.pi * y[0]) ** 2 + inner.sum() + last)


def sphere(x: Vector) -> float:
    return float(indices(x) @ x**2)


class Function(NamedTuple):
    gap: Callable[[Vector], float]
    dimension: int
    lower: float
    upper: float
    optimum: float
    epsilon: float


FUNCTIONS = {
    "dejong5": Function(dejong5, 2, -50, 50, DEJONG5_OPTIMUM, 1e-3),
    "shekel": Function(shekel, 4, 0, 10, SHEKEL_OPTIMUM, 1e-3),
    "powell": Function(powell, 50, -50, 50, -1, 1e-3),
    "rosenbrock": Function(rosenbrock, 10, -10, 10, -1, 1e-2),
    "griewank": Function(griewank, 50, -50, 50, 0, 1e-3),
    "trigonometric": Function(trigonometric, 50, -50, 50, -1, 1e-3),
    "rastrigin": Function(rastrigin, 20, -5.12, 5.12, -1, 1e-2),
    "pinter": Function(pinter, 50, -50, 50, -1, 1e-2),
    "levy": Function(levy, 50, -50, 50, -1, 1e-3),
    "sphere": Function(sphere, 50, -50, 50, -1, 1e-3),
}

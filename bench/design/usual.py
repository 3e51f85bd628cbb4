"""The usual test problems of Bayesian optimisation, in pairs of about the same size and kind.

The formulas are those of Surjanovic and Bingham's library of test functions; of Gramacy and others
(2016), Gardner and others (2014), Mishra (2006) and Townsend (2014); and of the CEC 2006 report.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy import cos, exp, pi, sin, sqrt

from bench.design.problem import Outcome, Problem
from bench.harness.task import Vector

HARTMANN_HEIGHTS = np.array([1, 1.2, 3, 3.2])


def branin(x: Vector) -> Outcome:
    valley = x[1] - 5.1 / (4 * pi**2) * x[0] ** 2 + 5 / pi * x[0] - 6
    return [valley**2 + 10 * (1 - 1 / (8 * pi)) * cos(x[0]) + 10]


def camel(x: Vector) -> Outcome:
    a, b = x
    return [(4 - 2.1 * a**2 + a**4 / 3) * a**2 + a * b + (4 * b**2 - 4) * b**2]


def beale(x: Vector) -> Outcome:
    return [np.sum(([1.5, 2.25, 2.625] - x[0] + x[0] * x[1] ** np.arange(1, 4)) ** 2)]


def goldstein_price(x: Vector) -> Outcome:
    a, b = x
    first = 1 + (a + b + 1) ** 2 * (19 - 14 * (a + b) + 3 * (a + b) ** 2)
    c = 2 * a - 3 * b
    return [first * (30 + c**2 * (18 - 16 * c + 3 * c**2))]


def rastrigin(x: Vector) -> Outcome:
    return [np.sum(x**2 + 10 - 10 * cos(2 * pi * x))]


def hartmann_3(x: Vector) -> Outcome:
    rates = np.array([[3, 10, 30], [0.1, 10, 35]] * 2)
    centres = [[3689, 1170, 2673], [4699, 4387, 7470], [1091, 8732, 5547], [381, 5743, 8828]]
    return [-HARTMANN_HEIGHTS @ exp(-np.sum(rates * (x - np.divide(centres, 1e4)) ** 2, axis=1))]


def hartmann_6(x: Vector) -> Outcome:
    rates = [
        [10, 3, 17, 3.5, 1.7, 8],
        [0.05, 10, 17, 0.1, 8, 14],
        [3, 3.5, 1.7, 10, 17, 8],
        [17, 8, 0.05, 10, 0.1, 14],
    ]
    centres = [
        [1312, 1696, 5569, 124, 8283, 5886],
        [2329, 4135, 8307, 3736, 1004, 9991],
        [2348, 1451, 3522, 2883, 3047, 6650],
        [4047, 8828, 8732, 5743, 1091, 381],
    ]
    squares = np.multiply(rates, (x - np.divide(centres, 1e4)) ** 2)
    return [-HARTMANN_HEIGHTS @ exp(-np.sum(squares, axis=1))]


def shekel(x: Vector) -> Outcome:
    centres = np.array([[4, 1, 8, 6, 3, 2, 5, 8, 6, 7], [4, 1, 8, 6, 7, 9, 3, 1, 2, 3.6]] * 2)
    widths = np.array([1, 2, 2, 4, 4, 6, 3, 7, 5, 5]) / 10
    return [-np.sum(1 / (np.sum((centres.T - x) ** 2, axis=1) + widths))]


def michalewicz(x: Vector) -> Outcome:
    return [-np.sum(sin(x) * sin(np.arange(1, len(x) + 1) * x**2 / pi) ** 20)]


def styblinski_tang(x: Vector) -> Outcome:
    return [np.sum(x**4 - 16 * x**2 + 5 * x) / 2]


def rosenbrock(x: Vector) -> Outcome:
    return [np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (x[:-1] - 1) ** 2)]


def dixon_price(x: Vector) -> Outcome:
    return [(x[0] - 1) ** 2 + np.arange(2, len(x) + 1) @ (2 * x[1:] ** 2 - x[:-1]) ** 2]


def ackley(x: Vector) -> Outcome:
    return [20 + np.e - 20 * exp(-0.2 * sqrt(np.mean(x**2))) - exp(np.mean(cos(2 * pi * x)))]


def griewank(x: Vector) -> Outcome:
    return [1 + x @ x / 4000 - np.prod(cos(x / sqrt(np.arange(1, len(x) + 1))))]


def powell(x: Vector) -> Outcome:
    a, b, c, d = x.reshape(-1, 4).T
    return [np.sum((a + 10 * b) ** 2 + 5 * (c - d) ** 2 + (b - 2 * c) ** 4 + 10 * (a - d) ** 4)]


def levy(x: Vector) -> Outcome:
    w = 1 + (x - 1) / 4
    middle = np.sum((w[:-1] - 1) ** 2 * (1 + 10 * sin(pi * w[:-1] + 1) ** 2))
    return [sin(pi * w[0]) ** 2 + middle + (w[-1] - 1) ** 2 * (1 + sin(2 * pi * w[-1]) ** 2)]


def gramacy(x: Vector) -> Outcome:
    a, b = x
    return [a + b, 1.5 - a - 2 * b - sin(2 * pi * (a**2 - 2 * b)) / 2, x @ x - 1.5]


def gardner_waves(x: Vector) -> Outcome:
    return [cos(2 * x[0]) * cos(x[1]) + sin(x[0]), cos(x[0] + x[1]) - 0.5]


def gardner_islands(x: Vector) -> Outcome:
    return [sin(x[0]) + x[1], sin(x[0]) * sin(x[1]) + 0.95]


def bird(x: Vector) -> Outcome:
    a, b = x
    goal = sin(b) * exp((1 - cos(a)) ** 2) + cos(a) * exp((1 - sin(b)) ** 2) + (a - b) ** 2
    return [goal, (a + 5) ** 2 + (b + 5) ** 2 - 25]


def townsend(x: Vector) -> Outcome:
    a, b = x
    t = np.arctan2(a, b)
    heart = (2 * cos(t) - cos(2 * t) / 2 - cos(3 * t) / 4 - cos(4 * t) / 8) ** 2 + 4 * sin(t) ** 2
    return [-(cos((a - 0.1) * b) ** 2) - a * sin(3 * a + b), x @ x - heart]


def ackley_in_ball(x: Vector) -> Outcome:
    return [*ackley(x), np.sum(x), sqrt(x @ x) - 5]


def g09(x: Vector) -> Outcome:
    a, b, c, d, e, f, g = x
    goal = (a - 10) ** 2 + 5 * (b - 12) ** 2 + c**4 + 3 * (d - 11) ** 2 + 10 * e**6 + 7 * f**2
    return [
        goal + g**4 - 4 * f * g - 10 * f - 8 * g,
        2 * a**2 + 3 * b**4 + c + 4 * d**2 + 5 * e - 127,
        7 * a + 3 * b + 10 * c**2 + d - e - 282,
        23 * a + b**2 + 6 * f**2 - 8 * g - 196,
        4 * a**2 + b**2 - 3 * a * b + 2 * c**2 + 5 * f - 11 * g,
    ]


def g07(x: Vector) -> Outcome:
    a, b, c, d, e, f, g, h, i, j = x
    rest = np.dot([1, 4, 1, 2, 5, 7, 2, 1], (x[2:] - [10, 5, 3, 1, 0, 11, 10, 7]) ** 2)
    return [
        a**2 + b**2 + a * b - 14 * a - 16 * b + rest + 45,
        4 * a + 5 * b - 3 * g + 9 * h - 105,
        10 * a - 8 * b - 17 * g + 2 * h,
        -8 * a + 2 * b + 5 * i - 2 * j - 12,
        3 * (a - 2) ** 2 + 4 * (b - 3) ** 2 + 2 * c**2 - 7 * d - 120,
        5 * a**2 + 8 * b + (c - 6) ** 2 - 2 * d - 40,
        a**2 + 2 * (b - 2) ** 2 - 2 * a * b + 14 * e - 6 * f,
        (a - 8) ** 2 / 2 + 2 * (b - 4) ** 2 + 3 * e**2 - f - 30,
        -3 * a + 6 * b + 12 * (i - 8) ** 2 - 7 * j,
    ]


def cube(
    name: str, simulate: Callable[[Vector], Outcome], size: int, ends: list[float], best: float
) -> Problem:
    return Problem(name, simulate, [ends[0]] * size, [ends[1]] * size, best)


# Each with the share of its width by which its box may move, and still have the same optimum.
PROBLEMS = [
    (Problem("Branin", branin, [-5, 0], [10, 15], 0.39788736), 0.1),
    (Problem("six-hump camel", camel, [-3, -2], [3, 2], -1.03162845), 0.3),
    (cube("Beale", beale, 2, [-4.5, 4.5], 0), 0.1),
    (cube("Goldstein-Price", goldstein_price, 2, [-2, 2], 3), 0.2),
    (cube("Rastrigin", rastrigin, 3, [-5.12, 5.12], 0), 0.3),
    (cube("Hartmann 3", hartmann_3, 3, [0, 1], -3.86277979), 0.1),
    (cube("Shekel", shekel, 4, [0, 10], -10.5364432), 0.2),
    (cube("Michalewicz", michalewicz, 5, [0, pi], -4.68765818), 0),
    (cube("Hartmann 6", hartmann_6, 6, [0, 1], -3.32236801), 0.1),
    (cube("Styblinski-Tang", styblinski_tang, 6, [-5, 5], -234.996994), 0.1),
    (cube("Rosenbrock", rosenbrock, 6, [-2.048, 2.048], 0), 0.2),
    (cube("Dixon-Price", dixon_price, 6, [-10, 10], 0), 0.3),
    (cube("Ackley", ackley, 8, [-32.768, 32.768], 0), 0.3),
    (cube("Griewank", griewank, 8, [-600, 600], 0), 0.3),
    (cube("Powell", powell, 12, [-4, 5], 0), 0.3),
    (cube("Levy", levy, 10, [-10, 10], 0), 0.3),
    (Problem("Branin among 20", branin, [-5] + [0] * 19, [10] + [15] * 19, 0.39788736), 0.1),
    (cube("Levy 4 among 20", lambda x: levy(x[::5]), 20, [-10, 10], 0), 0.3),
    (cube("Gramacy", gramacy, 2, [0, 1], 0.59978805), 0),
    (cube("Gardner's waves", gardner_waves, 2, [0, 6], -2), 0),
    (Problem("Mishra's bird", bird, [-10, -6.5], [0, 0], -106.764537), 0.1),
    (Problem("Townsend", townsend, [-2.25, -2.5], [2.25, 1.75], -2.02398836), 0),
    (cube("Ackley in a ball", ackley_in_ball, 5, [-5, 10], 0), 0.1),
    (cube("Gardner's islands", gardner_islands, 2, [0, 6], 0.25323590), 0),
    (cube("g09", g09, 7, [-10, 10], 680.630057), 0.2),
    (cube("g07", g07, 10, [-10, 10], 24.3062091), 0),
]


def moved(problem: Problem, reach: float, seed: int) -> Problem:
    lower, upper = np.array(problem.lower), np.array(problem.upper)
    shift = np.random.default_rng(seed).uniform(-reach, reach, len(lower)) * (upper - lower)
    return replace(problem, lower=list(lower + shift), upper=list(upper + shift))

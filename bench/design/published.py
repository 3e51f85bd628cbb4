"""Sixteen engineering problems from the literature, with continuous variables.

HS numbers are those of Hock and Schittkowski (1981). Each `best` is the published optimum.
A box is narrower than the published one where that has a pole in it, or no end.
"""

from collections.abc import Sequence
from math import pi, sqrt

import numpy as np

from bench.design.problem import Outcome, Problem
from bench.harness.task import Vector


def three_bar_truss(x: Vector) -> Outcome:
    """Nowacki (1973)."""
    a, b = x
    stiffness = sqrt(2) * a * a + 2 * a * b
    stresses = [(sqrt(2) * a + b) / stiffness, b / stiffness, 1 / (a + sqrt(2) * b)]
    return [100 * (2 * sqrt(2) * a + b), np.array(stresses) - 1]


def spring(x: Vector) -> Outcome:
    """Arora (1989)."""
    wire, coil, turns = x
    shear = (4 * coil**2 - wire * coil) / (12566 * (coil * wire**3 - wire**4))
    return [
        (turns + 2) * coil * wire**2,
        1 - coil**3 * turns / (71785 * wire**4),
        shear + 1 / (5108 * wire**2) - 1,
        1 - 140.45 * wire / (coil**2 * turns),
        (wire + coil) / 1.5 - 1,
    ]


def welded_beam(x: Vector) -> Outcome:
    """Ragsdell and Phillips (1976), as in Coello (2000)."""
    weld, length, height, width = x
    radius = sqrt(length**2 / 4 + (weld + height) ** 2 / 4)
    polar = 2 * sqrt(2) * weld * length * (length**2 / 12 + (weld + height) ** 2 / 4)
    direct, twist = 6000 / (sqrt(2) * weld * length), 6000 * (14 + length / 2) * radius / polar
    shear = sqrt(direct**2 + direct * twist * length / radius + twist**2)
    buckling = 4.013 * 30e6 * height * width**3 / 6 / 14**2 * (1 - height / 28 * sqrt(30 / 48))
    bar = 0.04811 * height * width * (14 + length)
    return [
        1.10471 * weld**2 * length + bar,
        shear / 13600 - 1,
        6 * 6000 * 14 / (width * height**2) / 30000 - 1,
        weld - width,
        (0.10471 * weld**2 + bar) / 5 - 1,
        4 * 6000 * 14**3 / (30e6 * height**3 * width) / 0.25 - 1,
        1 - buckling / 6000,
    ]


def pressure_vessel(x: Vector) -> Outcome:
    """Sandgren (1990)."""
    shell, head, radius, length = x
    cost = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
    return [
        cost + 3.1661 * shell**2 * length + 19.84 * shell**2 * radius,
        0.0193 * radius - shell,
        0.00954 * radius - head,
        1 - pi * radius**2 * (length + 4 / 3 * radius) / 1296000,
    ]


def i_beam(x: Vector) -> Outcome:
    """Gold and Krishnamurty (1997)."""
    height, width, web, flange = x
    clear = height - 2 * flange
    inertia = web * clear**3 / 12 + width * flange**3 / 6
    inertia += width * flange * (height - flange) ** 2 / 2
    sideways = 15000 * width / (clear * web**3 + 2 * flange * width**3)
    stress = 15000 * height / inertia + sideways
    return [5000 / inertia, (2 * width * flange + web * clear) / 300 - 1, stress / 56 - 1]


def bulkhead(x: Vector) -> Outcome:
    """A tanker's corrugated bulkhead, from Ravindran, Ragsdell and Reklaitis (2006)."""
    width, depth, length, plate = x
    span = width + sqrt(abs(length**2 - depth**2))
    return [
        5.885 * plate * (width + length) / span,
        (8.94 * span - plate * depth * (0.4 * width + length / 6)) / 1e3,
        (2.2 * (8.94 * span) ** (4 / 3) - plate * depth**2 * (0.2 * width + length / 12)) / 2e4,
        0.0156 * width + 0.15 - plate,
        0.0156 * length + 0.15 - plate,
        1.05 - plate,
        (depth - length) / 50,
    ]


def compressor(x: Vector) -> Outcome:
    """A gas pipeline, from Beightler and Phillips (1976)."""
    a, b, c, d = x
    cost = 8.61e5 * sqrt(a) * b * c ** (-2 / 3) / sqrt(d) + 3.69e4 * c
    return [cost + (7.72e8 * b**0.219 - 765.43e6) / a, (d + 1) / b**2 - 1]


def hollow_cantilever(x: Vector) -> Outcome:
    """Svanberg (1987)."""
    return [0.0624 * x.sum(), np.sum(np.array([61, 37, 19, 7, 1]) / x**3) - 1]


def himmelblau(x: Vector) -> Outcome:
    """Proctor and Gamble's process, HS83."""
    a, b, c, d, e = x
    u = 85.334407 + 0.0056858 * b * e + 0.0006262 * a * d - 0.0022053 * c * e
    v = 80.51249 + 0.0071317 * b * e + 0.0029955 * a * b + 0.0021813 * c * c
    w = 9.300961 + 0.0047026 * c * e + 0.0012547 * a * c + 0.0019085 * c * d
    cost = 5.3578547 * c * c + 0.8356891 * a * e + 37.293239 * a - 40792.141
    return [cost, u / 92 - 1, -u / 92, v / 110 - 1, 1 - v / 90, w / 25 - 1, 1 - w / 20]


def transformer(x: Vector) -> Outcome:
    """HS93, which has no upper bounds of its own."""
    a, b, c, d, e, f = x
    core, winding = a * d * (a + b + c), b * c * (a + 1.57 * b + d)
    return [
        core * (0.0204 + 0.0607 * e * e) + winding * (0.0187 + 0.0437 * f * f),
        1 - x.prod() / 2070,
        0.00062 * core * e * e + 0.00058 * winding * f * f - 1,
    ]


def speed_reducer(x: Vector) -> Outcome:
    """Golinski (1973)."""
    face, module, teeth = x[:3]
    lengths, shafts, pitch = x[3:5], x[5:], module * teeth
    gears = 0.7854 * face * module**2 * (3.3333 * teeth**2 + 14.9334 * teeth - 43.0934)
    rest = (0.7854 * lengths - 1.508 * face + 7.4777 * shafts) @ shafts**2
    moments = np.sqrt((745 * lengths / pitch) ** 2 + np.array([16.9e6, 157.5e6]))
    return [
        gears + rest,
        27 / (face * module * pitch) - 1,
        397.5 / (face * pitch**2) - 1,
        1.93 * lengths**3 / (pitch * shafts**4) - 1,
        moments / (np.array([110, 85]) * shafts**3) - 1,
        pitch / 40 - 1,
        5 * module / face - 1,
        face / (12 * module) - 1,
        (np.array([1.5, 1.1]) * shafts + 1.9) / lengths - 1,
    ]


def heat_exchangers(x: Vector) -> Outcome:
    """HS106."""
    a, b, c, d, e, f, g, h = x
    return [
        a + b + c,
        0.0025 * (d + f) - 1,
        0.0025 * (e + g - d) - 1,
        0.01 * (h - e) - 1,
        (833.33252 * d + 100 * a - a * f - 83333.333) / 1e6,
        (1250 * (e - d) + b * (d - g)) / 1e6,
        (1250000 - 2500 * e + c * (e - h)) / 1e6,
    ]


def reactor(x: Vector) -> Outcome:
    """HS104."""
    a, b, c, d, e, f, g, h = x
    return [
        0.4 * (a / g) ** 0.67 + 0.4 * (b / h) ** 0.67 + 10 - a - b,
        0.0588 * e * g + 0.1 * a - 1,
        0.0588 * f * h + 0.1 * (a + b) - 1,
        4 * c / e + 2 / (c**0.71 * e) + 0.0588 * g / c**1.3 - 1,
        4 * d / f + 2 / (d**0.71 * f) + 0.0588 * h / d**1.3 - 1,
    ]


def truss(
    nodes: Vector, bars: Sequence[Sequence[int]], areas: Vector, loads: Vector
) -> tuple[float, Vector, Vector]:
    """The weight in lb, the stresses in ksi and the moves in inches, of aluminium.

    `loads` has a column for each case, with the kips on the first nodes. The others are fixed.
    """
    strains = np.zeros((len(bars), *nodes.shape))
    for row, (start, end) in zip(strains, bars, strict=True):
        along = nodes[end - 1] - nodes[start - 1]
        row[end - 1], row[start - 1] = along / (along @ along), -along / (along @ along)
    volumes = areas * np.sqrt(2 / (strains**2).sum((1, 2)))
    free = strains.reshape(len(bars), -1)[:, : len(loads)]
    moves = np.linalg.solve(1e4 * free.T @ (volumes[:, None] * free), loads).astype(np.float64)
    return 0.1 * volumes.sum(), 1e4 * free @ moves, moves


def tower(x: Vector) -> Outcome:
    """The 25-bar tower of Schmit and Farshi (1974), under two loads."""
    corners = [(-1, 1), (1, 1), (1, -1), (-1, -1)]
    levels = [(half * i, half * j, z) for half, z in [(37.5, 100), (100, 0)] for i, j in corners]
    nodes = np.array([(-37.5, 0, 200), (37.5, 0, 200), *levels])
    groups = [
        [(1, 2)],
        [(1, 4), (2, 3), (1, 5), (2, 6)],
        [(2, 4), (2, 5), (1, 3), (1, 6)],
        [(3, 6), (4, 5)],
        [(3, 4), (5, 6)],
        [(3, 10), (6, 7), (4, 9), (5, 8)],
        [(4, 7), (3, 8), (5, 10), (6, 9)],
        [(6, 10), (3, 7), (4, 8), (5, 9)],
    ]
    sizes = [len(group) for group in groups]
    loads = np.zeros((18, 2))
    loads[:6, 0] = [0, 20, -5, 0, -20, -5]
    loads[[0, 1, 2, 4, 5, 6, 15], 1] = [1, 10, -5, 10, -5, 0.5, 0.5]
    bars = [bar for group in groups for bar in group]
    weight, stresses, moves = truss(nodes, bars, np.repeat(x, sizes), loads)
    buckling = np.repeat([35.092, 11.59, 17.305, 35.092, 35.092, 6.759, 6.959, 11.082], sizes)
    sway = moves[:6] / 0.35
    return [weight, stresses / 40 - 1, -stresses / buckling[:, None] - 1, sway - 1, -sway - 1]


def ten_bar_truss(x: Vector) -> Outcome:
    """Venkayya (1971)."""
    nodes = 360.0 * np.array([(2, 1), (2, 0), (1, 1), (1, 0), (0, 1), (0, 0)])
    bars = [(5, 3), (3, 1), (6, 4), (4, 2), (3, 4), (1, 2), (5, 4), (6, 3), (3, 2), (4, 1)]
    loads = np.array([0, 0, 0, -100.0, 0, 0, 0, -100.0])
    weight, stresses, moves = truss(nodes, bars, x, loads)
    return [weight, stresses / 25 - 1, -stresses / 25 - 1, -moves[1::2] / 2 - 1]


def stepped_cantilever(x: Vector) -> Outcome:
    """Vanderplaats (1984), with a tip that may move by 2.7 cm."""
    widths, heights = x[:5], x[5:]
    sag = 5e4 * 100**3 / (3 * 2e7) * np.sum([61, 37, 19, 7, 1] / (widths * heights**3 / 12))
    stresses = 6 * 5e4 * np.array([500, 400, 300, 200, 100]) / (widths * heights**2)
    return [100 * widths @ heights, stresses / 14000 - 1, heights / widths / 20 - 1, sag / 2.7 - 1]


# By their numbers of variables, so that taking every other one gives two like halves.
PROBLEMS = [
    Problem("three-bar truss", three_bar_truss, [0.01] * 2, [1] * 2, 263.8958),
    Problem("spring", spring, [0.05, 0.25, 2], [0.2, 1.3, 15], 0.0126652),
    Problem("welded beam", welded_beam, [0.125, 0.1, 0.1, 0.1], [2, 10, 10, 2], 1.724852),
    Problem(
        "pressure vessel",
        pressure_vessel,
        [0.0625] * 2 + [10] * 2,
        [6.1875] * 2 + [200] * 2,
        5885.33,
    ),
    Problem("I-beam", i_beam, [10, 10, 0.9, 0.9], [80, 50, 5, 5], 0.0130741),
    Problem("bulkhead", bulkhead, [1, 1, 1, 0.1], [100, 100, 100, 5], 6.842958),
    Problem("compressor", compressor, [20, 1, 20, 0.1], [50, 10, 50, 60], 2964895.4),
    Problem("hollow cantilever", hollow_cantilever, [1] * 5, [10] * 5, 1.339956),
    Problem("Himmelblau", himmelblau, [78, 33, 27, 27, 27], [102, 45, 45, 45, 45], -30665.54),
    Problem("transformer", transformer, [1] * 4 + [0.1] * 2, [20] * 4 + [2] * 2, 135.07596),
    Problem(
        "speed reducer",
        speed_reducer,
        [2.6, 0.7, 17, 7.3, 7.3, 2.9, 5],
        [3.6, 0.8, 28, 8.3, 8.3, 3.9, 5.5],
        2994.471,
    ),
    Problem(
        "heat exchangers",
        heat_exchangers,
        [100, 1000, 1000] + [10] * 5,
        [10000] * 3 + [1000] * 5,
        7049.248,
    ),
    Problem("reactor", reactor, [0.1] * 8, [10] * 8, 3.951163),
    Problem("25-bar tower", tower, [0.01] * 8, [3.4] * 8, 545.163),
    Problem("ten-bar truss", ten_bar_truss, [0.1] * 10, [35] * 10, 5060.85),
    Problem(
        "stepped cantilever", stepped_cantilever, [1] * 5 + [30] * 5, [5] * 5 + [65] * 5, 63108.75
    ),
]

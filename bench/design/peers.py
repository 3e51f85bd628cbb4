"""SciPy's SLSQP and COBYQA on a design problem, in the unit box and with a choice of settings."""

import itertools
import warnings
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import Bounds, NonlinearConstraint, minimize

from bench.design.problem import Problem
from bench.harness.task import Finished, Vector

# What a peer is told of a simulation that has failed.
FAILED = 10.0


@dataclass(frozen=True)
class Peer:
    method: str
    # Whether it minimises the goal's logarithm, or else the goal as a share of its first value.
    takes_logarithm: bool
    # It aims so far inside the limits. Otherwise it would end just outside them.
    margin: float
    # For SLSQP a factor on the goal, which sets its first step. For COBYQA the first radius.
    reach: float
    difference: float = 0.0


def settings(problem: Problem, method: str) -> list[Peer]:
    """A real simulator gets fewer, and longer differences for its few digits."""
    if method == "COBYQA":
        return [Peer(method, True, 1e-3, radius) for radius in (0.1, 0.25)]
    grid = itertools.product([True, False], [1e-4, 1e-3, 3e-3], [0.1, 0.3, 1, 3, 10], [1e-7])
    if problem.is_real:
        grid = itertools.product([True], [1e-3], [0.3, 1, 3], [1e-4, 1e-3])
    return [Peer(method, *choice) for choice in grid]


def evaluations(problem: Problem, peer: Peer, seed: int, budget: int) -> float:
    """Until a feasible design meets the target; infinite if none does within the budget."""
    known: dict[bytes, Vector] = {}
    needed = np.inf

    def outcome(shares: Vector) -> Vector:
        nonlocal needed
        if shares.tobytes() not in known:
            point = problem.point(shares)
            found = problem.outcome(point)
            if not np.isfinite(found).all():
                found = np.abs(next(iter(known.values()), found)) + FAILED
            on_inputs = problem.on_inputs(point) if problem.on_inputs else np.empty(0)
            known[shares.tobytes()] = found = np.append(found, on_inputs)
            if found[0] <= problem.target and found[1:].max() <= 0:
                needed = len(known)
            if needed <= len(known) or len(known) >= budget:
                raise Finished
        return known[shares.tobytes()]

    def goal(shares: Vector) -> float:
        share = outcome(shares)[0] / abs(outcome(start)[0])
        value = np.log(max(share, 1e-9)) if peer.takes_logarithm and problem.best > 0 else share
        return float(value * (peer.reach if peer.method == "SLSQP" else 1))

    def room(shares: Vector) -> Vector:
        return -outcome(shares)[1:] - peer.margin

    start = problem.start(seed)
    keys: dict[str, Any] = {"method": peer.method, "bounds": Bounds(0 * start, 0 * start + 1)}
    if peer.method == "SLSQP":
        keys["constraints"] = {"type": "ineq", "fun": room}
        keys["options"] = {"eps": peer.difference, "ftol": 1e-10, "maxiter": budget}
    else:
        keys["constraints"] = NonlinearConstraint(room, 0, np.inf)
        keys["options"] = {"initial_tr_radius": peer.reach, "maxfev": budget}
    with suppress(Finished), warnings.catch_warnings(action="ignore"):
        minimize(goal, start, **keys)
    return needed

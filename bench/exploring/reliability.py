"""Simulations until the share of failing parts stays within 10%, beside OpenTURNS."""

import os

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OPENTURNS_NUM_THREADS"] = "1"

import argparse
import json
from collections.abc import Iterable
from math import inf
from statistics import median
from typing import Any

import openturns as ot
from openturns import experimental

from bench.design.tight_limits import cell
from bench.exploring import functions
from bench.exploring.runs import Function, counted, estimate
from bench.harness.task import CACHE

PROBLEMS: list[tuple[Function, int]] = [
    (functions.difference, 2),
    (functions.waves, 2),
    (functions.oscillator, 6),
    (functions.branches, 2),
    (functions.lognormals, 10),
    (functions.cantilever, 3),
]
BUDGETS = [*range(4, 16), *range(16, 31, 2), 35, 40, 50, 65, 80, 100, 125, 150]
TOLERANCE = 0.1
Estimates = list[tuple[int, float]]


def needed(estimates: Iterable[tuple[int, float]], share: float) -> float:
    """From counts and estimates, the last first: the least count from which all are right."""
    least = inf
    for count, found in estimates:
        if abs(found / share - 1) > TOLERANCE:
            break
        least = count
    return least


def event(function: Function, size: int) -> tuple[Any, Any]:
    model = ot.MemoizeFunction(ot.PythonFunction(size, 1, lambda z: [function(z)]))
    output = ot.CompositeRandomVector(model, ot.RandomVector(ot.Normal(size)))
    return ot.ThresholdEvent(output, ot.Less(), 0), model


def approximation(function: Function, size: int, share: float) -> float:
    """The cheaper of FORM and SORM that is right, with forward differences and each solver."""
    counts = [inf]
    for solver in (ot.AbdoRackwitz, ot.Cobyla, ot.SQP):
        for method in (ot.FORM, ot.SORM):
            failure, model = event(function, size)
            model.setGradient(ot.NonCenteredFiniteDifferenceGradient(1e-6, model.getEvaluation()))
            output = ot.CompositeRandomVector(model, ot.RandomVector(ot.Normal(size)))
            failure, search = ot.ThresholdEvent(output, ot.Less(), 0), solver()
            search.setStartingPoint([0.0] * size)
            for error in ("Absolute", "Relative", "Residual", "Constraint"):
                getattr(search, f"setMaximum{error}Error")(1e-2)
            algorithm = method(search, failure)
            try:
                algorithm.run()
                result = algorithm.getResult()
                is_first = method is ot.FORM
                found = (
                    result.getEventProbability()
                    if is_first
                    else result.getEventProbabilityHohenbichler()
                )
            except (RuntimeError, TypeError):
                continue
            counts.append(needed([(model.getCacheInput().getSize(), found)], share))
    return min(counts)


def estimates(function: Function, size: int, share: float, seed: int, most: int) -> Estimates:
    """Those of AK-MCS with the U criterion, from 12 points at twice the scatter."""
    ot.RandomGenerator.SetSeed(seed)
    failure, model = event(function, size)
    inputs = ot.LHSExperiment(ot.Normal([0.0] * size, [2.0] * size), max(12, size + 2)).generate()
    kernel, basis = ot.SquaredExponential([3.0] * size), ot.ConstantBasisFactory(size).build()
    fitter = ot.GaussianProcessFitter(inputs, model(inputs), kernel, basis)
    fitter.setOptimizationBounds(ot.Interval([0.1] * size, [300.0] * size))
    simulation = ot.ProbabilitySimulationAlgorithm(failure, ot.MonteCarloExperiment())
    criterion = experimental.ActiveLearningUFunction(0.0, 1e9)
    algorithm = experimental.ActiveLearningReliabilityAlgorithm(fitter, simulation, criterion)
    for own in (simulation, algorithm):
        own.setBlockSize(int(60 / share))
        own.setMaximumOuterSampling(10)
        own.setMaximumCoefficientOfVariation(0)
    algorithm.setSimulationAlgorithmSeed(seed)
    algorithm.setConvergenceCriterion(algorithm.ACTIVE_LEARNING)
    algorithm.setMaximumIterations(most - len(inputs))
    algorithm.run()
    shares = [own.getProbabilityEstimate() for own in algorithm.getSimulationResults()]
    return list(enumerate(shares, len(inputs)))


def active_learning(function: Function, size: int, share: float, seed: int) -> float:
    """It is slow, so it gets the whole budget only if it has not been right ten times by less."""
    path = CACHE / f"openturns-{ot.__version__}" / f"{function.__name__}-{seed}.json"
    for most in () if path.exists() else (25, 50, 80, BUDGETS[-1]):
        found = estimates(function, size, share, seed, most)
        if most == BUDGETS[-1] or needed(reversed(found), share) <= most - 10:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(json.dumps(found))
            break
    return needed(reversed(json.loads(path.read_text())), share)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3, 4, 5])
    seeds = parser.parse_args().seeds
    ot.Log.Show(ot.Log.NONE)
    print(
        "| Problem | Inputs | Share that fails | FORM or SORM | Active learning | `gass` | Its worst error at 150 |"
    )
    print("|" + " --- |" * 7)
    for function, size in PROBLEMS:
        share, ours, errors = 1 - counted(function, size), [], []
        for seed in seeds:
            runs = (
                (own, 1 - estimate(function, size, own, seed)["value"]) for own in BUDGETS[::-1]
            )
            last = next(runs)
            errors.append(abs(last[1] / share - 1))
            ours.append(
                needed([last], share)
                if errors[-1] > TOLERANCE
                else min(last[0], needed(runs, share))
            )
        peers = [
            [approximation(function, size, share)],
            [active_learning(function, size, share, own) for own in seeds],
        ]
        cells = ["wrong" if median(own) == inf else cell(own) for own in (*peers, ours)]
        print(
            f"| {function.__name__} | {size} | {share:.2%} |",
            " | ".join(cells),
            f"| {max(errors):.1%} |",
            flush=True,
        )


if __name__ == "__main__":
    main()

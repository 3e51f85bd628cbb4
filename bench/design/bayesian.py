"""Bayesian optimisers on a design problem. Each is told every result before its next point."""

import warnings
from collections.abc import Callable

import numpy as np

from bench.harness.task import Vector

# From shares of the ranges to the goal and then the excesses.
Simulate = Callable[[Vector], Vector]


def optuna_gp(simulate: Simulate, size: int, budget: int, seed: int) -> None:
    """Optuna's `GPSampler`, which is told that there is no noise."""
    import optuna

    def objective(trial: optuna.Trial) -> float:
        goal, *excesses = simulate(
            np.array([trial.suggest_float(f"x{i}", 0, 1) for i in range(size)])
        )
        for index, excess in enumerate(excesses):
            trial.set_constraint(f"c{index}", float(excess))
        return float(goal)

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    with warnings.catch_warnings(action="ignore"):
        sampler = optuna.samplers.GPSampler(seed=seed, deterministic_objective=True)
        optuna.create_study(sampler=sampler).optimize(objective, n_trials=budget)


def botorch_log_ei(simulate: Simulate, size: int, budget: int, seed: int) -> None:
    """BoTorch's default model and LogEI, after ten points of Sobol's sequence."""
    import torch
    from botorch.acquisition import analytic
    from botorch.acquisition.acquisition import AcquisitionFunction
    from botorch.fit import fit_gpytorch_mll
    from botorch.models import SingleTaskGP
    from botorch.optim.optimize import optimize_acqf
    from gpytorch.mlls import ExactMarginalLogLikelihood

    torch.manual_seed(seed)
    sobol = torch.quasirandom.SobolEngine(size, scramble=True, seed=seed)
    points = list(sobol.draw(10).double())
    limits: dict[int, tuple[float | None, float | None]]
    gain: AcquisitionFunction
    results = [simulate(point.numpy()) for point in points]
    box = torch.tensor([[0.0] * size, [1.0] * size]).double()
    while len(points) < budget:
        known = torch.tensor(np.array(results))
        limits = dict.fromkeys(range(1, known.shape[1]), (None, 0.0))
        feasible = known[(known[:, 1:] <= 0).all(dim=1), 0]
        with warnings.catch_warnings(action="ignore"):
            model = SingleTaskGP(torch.stack(points), known)
            fit_gpytorch_mll(ExactMarginalLogLikelihood(model.likelihood, model))
            if not limits:
                gain = analytic.LogExpectedImprovement(model, feasible.min(), maximize=False)
            elif len(feasible) == 0:
                gain = analytic.LogProbabilityOfFeasibility(model, limits)
            else:
                gain = analytic.LogConstrainedExpectedImprovement(
                    model, feasible.min(), 0, limits, maximize=False
                )
            point = optimize_acqf(gain, box, q=1, num_restarts=5, raw_samples=512)[0][0]
        points.append(point)
        results.append(simulate(point.numpy()))


# Each peer's package and driver.
PEERS = {"GPSampler": ("optuna", optuna_gp), "LogEI": ("botorch", botorch_log_ei)}

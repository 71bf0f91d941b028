"""Times mealpy. Runs in mealpy's own environment, so it imports nothing of windsearch.

Usage: python mealpy_peer.py elm ROWS.npz | overhead NAME. Prints one JSON object.
"""

import json
import statistics
import sys
import time

import mealpy
import numpy as np

POPULATION, ITERATIONS, DIMENSIONS, HIDDEN, REPEATS = 30, 50, 10, 8, 3
PEERS = {
    "mvo": mealpy.MVO.OriginalMVO,
    "pso": mealpy.PSO.OriginalPSO,
    "ga": mealpy.GA.BaseGA,
    "gwo": mealpy.GWO.OriginalGWO,
    "de": mealpy.DE.OriginalDE,
    "moda": mealpy.DO.OriginalDO,
    "clsfpa": mealpy.FPA.OriginalFPA,
    "cmaes": mealpy.ES.CMA_ES,
}


def solve(name, cost, dimensions, half_width, seed, iterations=ITERATIONS):
    evaluations, in_cost = 0, 0.0

    def timed(x):
        nonlocal evaluations, in_cost
        began = time.perf_counter()
        value = cost(x)
        in_cost += time.perf_counter() - began
        evaluations += 1
        return value

    began = time.perf_counter()
    box = mealpy.FloatVar(lb=[-half_width] * dimensions, ub=[half_width] * dimensions)
    problem = {"obj_func": timed, "bounds": box, "minmax": "min", "log_to": None}
    # mealpy does not count the first generation as an epoch.
    best = PEERS[name](epoch=iterations - 1, pop_size=POPULATION).solve(problem, seed=seed)
    seconds = time.perf_counter() - began
    return {
        "seconds": seconds,
        "own_seconds_per_evaluation": (seconds - in_cost) / evaluations,
        "cost": float(best.target.fitness),
        "x": best.solution.tolist(),
    }


def median_run(key, *problem):
    solve(*problem, seed=0, iterations=3)
    runs = [solve(*problem, seed=seed) for seed in range(REPEATS)]
    middle = statistics.median_low(run[key] for run in runs)
    return next(run for run in runs if run[key] == middle) | {"version": mealpy.__version__}


def elm(path):
    with np.load(path) as rows:
        inputs, targets, shares = rows["inputs"], rows["targets"], rows["percent_weights"]
    features = inputs.shape[1]

    def mape(x):
        weights, biases = x[: HIDDEN * features].reshape(HIDDEN, features), x[HIDDEN * features :]
        units = 1 / (1 + np.exp(-(inputs @ weights.T + biases)))
        forecast = units @ np.linalg.lstsq(units, targets, rcond=None)[0]
        return 100 * np.mean(np.abs(forecast - targets) * shares)

    return median_run("seconds", "mvo", mape, HIDDEN * (features + 1), 1.0)


def overhead(name):
    return median_run(
        "own_seconds_per_evaluation", name, lambda x: np.sum((x - 1) ** 2), DIMENSIONS, 5.0
    )


if __name__ == "__main__":
    print(json.dumps({"elm": elm, "overhead": overhead}[sys.argv[1]](sys.argv[2])))

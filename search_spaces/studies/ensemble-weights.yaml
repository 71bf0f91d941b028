version: 1
kind: compare
description: "Weighing four networks for small and steady errors, by hypervolume"

problems:
  - {suite: ensemble, lags: 5, members: [bp, rbf, wnn, grnn]}
up_to: {train: 2160, test: 288}     # the VMD-IMODA paper's sizes
periods: 2

evaluations: 600
population: 20
repeats: 12
optimizers:
  - imoda
  - moda
  - nsga2
  - random
  # The paper's rivals minimize one number, so they get the sum of the two objectives.
  - {method: pso, weights: [1, 1]}
  - {method: clsfpa, weights: [1, 1]}

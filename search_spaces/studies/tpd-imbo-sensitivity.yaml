version: 1
kind: sensitivity
description: "Chen's own sensitivity analysis: one setting at a time over the paper's grids"

pipeline: tpd-imbo                  # also sets the paper's train and test sizes
method: oat
seeds: 3
space:                              # the paper's archive size is left out: IMBO has no archive
  decompose.noise: [0.01, 0.05, 0.1, 0.15]
  decompose.realisations: [50, 100, 150, 200]
  decompose.siftings: [200, 300, 400, 500]
  model.tune.population: [20, 40, 60, 80]         # IMBO tuning ANFIS, for the slow groups
  model.tune.iterations: [50, 100, 150]
  fast_model.tune.population: [20, 40, 60, 80]    # IMBO tuning GMDH, for the fast ones
  fast_model.tune.iterations: [50, 100, 150]

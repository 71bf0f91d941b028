version: 1
kind: sensitivity
description: "Which settings of the VMD ensemble matter: modes, alpha, lags, IMODA's budget"

pipeline: vmd-imoda                 # also sets the paper's train and test sizes
method: oat
seeds: 3
space:                              # each list holds the pipeline's own value
  outliers.radius: [0.25, 0.5, 1.0]
  decompose.modes: [4, 7, 10]
  decompose.alpha: [200, 2000, 8000]
  embed.lags: [2, 5, 10]
  model.tune.population: [10, 30, 50]
  model.tune.iterations: [10, 50, 100]

version: 1
kind: sensitivity
description: "Which settings of the CEEMDAN and GRNN pipeline matter: noise, lags, IPIO's budget"

pipeline: ceemdan-ipio-grnn         # also sets the paper's train and test sizes
method: oat                         # morris and sobol need many more decompositions
seeds: 3
space:                              # each list holds the pipeline's own value
  decompose.noise: [0.05, 0.2, 0.4]
  decompose.realisations: [25, 50, 100]
  group.r: [0.1, 0.2, 0.3]          # the tolerance of sample entropy
  embed.lags: [2, 5, 10]
  model.tune.population: [10, 20]
  model.tune.iterations: [10, 50, 200]

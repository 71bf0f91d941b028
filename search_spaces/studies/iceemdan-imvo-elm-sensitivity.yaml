version: 1
kind: sensitivity
description: "Which settings of Xia's pipeline matter: noise, VMD modes, ELM size, IMVO's budget"

pipeline: iceemdan-imvo-elm         # also sets the paper's train and test sizes
method: oat                         # morris and sobol need many more decompositions
seeds: 3
space:                              # each list holds the pipeline's own value
  window: [128, 256, 384]
  decompose.noise: [0.05, 0.1, 0.2, 0.4]
  decompose.realisations: [25, 50, 100]
  refine.by.modes: [2, 4, 6]
  model.hidden: [4, 8, 16]
  model.tune.population: [10, 30, 50]
  model.tune.iterations: [10, 50, 100]

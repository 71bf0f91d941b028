version: 1
kind: compare
description: "Optimizers as searchers of a leak-free pipeline space, on validation data only"

problems:
  - {suite: pipeline, objective: relative_rmse}
up_to: {train: 1500, test: 100}     # the test steps are never read
horizon: 3

evaluations: 30                     # trials per search, so five generations of six
repeats: 15
optimizers: [imbo, mbo, imvo, mvo, imoda, moda, ipio, pio, random, tpe, cmaes]

pipeline:
  window: 128
space:                              # as in a search; all runs share each decomposition
  decompose:
    - none
    - wavelet
    - {method: vmd, modes: [3, 5]}
  inputs.components: [own, joint]
  inputs.target: [level, change]
  inputs.time_of_day: [false, true]
  embed.lags: {low: 1, high: 12}
  model:
    - {method: ridge, alpha: {low: 0.001, high: 100, log: true}}
    - {method: elm, hidden: {low: 4, high: 32}}

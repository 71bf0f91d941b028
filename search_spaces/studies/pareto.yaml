version: 1
kind: search
description: "Accuracy against stability: the error's size and its spread, searched by IMODA"

pipeline:
  window: 128
up_to: {train: 3000, test: 1000}    # the latest steps; --train and --test override them
horizon: 3

# The two objectives of the VMD-IMODA paper. RMSE would not do as the first: for an unbiased
# forecast it equals the standard deviation, and the front would be a single point.
objectives: [mape, error_sd]
searcher: imoda                     # the winner is the front's point nearest its ideal corner
trials: 60                          # five generations of twelve
validation: {folds: 2, share: 0.4}
pruning: none                       # halving ranks by both objectives, so it cuts the front's ends

space:
  decompose:
    - none
    - {method: atrous, levels: [3, 5]}
    - {method: vmd, modes: [3, 6]}
  inputs.components: [own, joint]   # a model per component, or one model fed by them all
  inputs.target: [level, change]
  inputs.time_of_day: [false, true]
  embed.lags: {low: 1, high: 12}
  model:
    - {method: ridge, alpha: {low: 0.001, high: 100, log: true}}
    - method: elm                   # tuning for percentage error favours light winds
      hidden: {low: 4, high: 16}
      objective: [mape, rmse]
      tune: {optimizer: imvo, population: 10, iterations: 5}

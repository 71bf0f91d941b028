version: 1
kind: search
description: "Xia's pipeline: noise, VMD, embedding and ELM size, searched by IMVO"

pipeline: iceemdan-imvo-elm         # the paper's sizes come with it; --train and --test override
validation: {folds: 2, share: 0.4}  # poor trials stop after the first fold

searcher: imvo
trials: 40
space:                              # a list is a choice; {low, high} is a range
  # Each distinct decomposition is computed once and shared, so these take few values.
  decompose.noise: [0.1, 0.2]
  refine.by.modes: [2, 4]
  embed:
    - cc
    - {method: lags, lags: {low: 1, high: 10}}
  model.hidden: {low: 4, high: 20}
  model.objective: [mape, rmse]
  # Beyond the paper: one model fed by all components, and forecasting the change in speed.
  inputs.components: [own, joint]
  inputs.target: [level, change]

version: 1
kind: search
description: "The PIO-GRNN pipeline: noise, grouping and lags, searched by IPIO"

pipeline:
  base: ceemdan-ipio-grnn           # the paper's sizes come with it; --train and --test override
  model.tune: {population: 10, iterations: 10}    # ample for the one width that it tunes
validation: {folds: 2, share: 0.4}  # poor trials stop after the first fold

searcher: ipio
trials: 40
space:                              # a list is a choice; {low, high} is a range
  # Each distinct decomposition is computed once and shared, so this takes few values.
  decompose.noise: [0.1, 0.2]
  group:
    - {method: entropy_bands, r: {low: 0.1, high: 0.3}}
    - {method: entropy_gaps, entropy: sample, count: {low: 2, high: 6}}
  embed.lags: {low: 1, high: 10}
  # Beyond the paper: one model fed by all groups, and forecasting the change in speed.
  inputs.components: [own, joint]
  inputs.target: [level, change]

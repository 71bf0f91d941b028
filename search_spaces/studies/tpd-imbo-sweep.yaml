version: 1
kind: search
description: "Chen's pipeline: denoising, groups, ANFIS and GMDH, searched by IMBO"

pipeline:
  base: tpd-imbo                    # the paper's sizes come with it; --train and --test override
  # A tenth of the paper's inner budget, so that the search takes minutes.
  model.tune: {population: 20, iterations: 50}
  fast_model.tune: {population: 20, iterations: 50}
validation: {folds: 2, share: 0.4}  # poor trials stop after the first fold

searcher: imbo
trials: 40
space:                              # a list is a choice; {low, high} is a range
  # Each distinct decomposition is computed once and shared, so these take few values.
  denoise.keep.count: [0, 1]        # 0 discards nothing
  decompose.noise: [0.05, 0.1]
  group.count: {low: 2, high: 6}
  fast_components: {low: 1, high: 6}
  embed.lags: {low: 2, high: 8}
  model.rules: {low: 2, high: 6}
  fast_model.layers: {low: 1, high: 3}
  inputs.target: [level, change]    # beyond the paper: forecast the change since the origin

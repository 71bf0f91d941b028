version: 1
kind: sensitivity
description: "Five settings of a cheap wavelet and ELM pipeline; small enough for any method"

pipeline:
  window: 128
  decompose: {method: atrous, levels: 3}
  embed: {method: lags, lags: 4}
  model: {method: elm, hidden: 16}
up_to: {train: 3000, test: 1000}    # the latest steps; the test span is set aside, unused
horizon: 3

method: grid                        # or --method oat, morris or sobol
seeds: 5                            # their spread gives the noise floor
space:                              # lists bound the work: no design has over 72 pipelines
  decompose.levels: [2, 3, 5]
  embed.lags: [2, 4, 8]
  model.hidden: [4, 8, 16, 32]
  inputs.target: [level, change]

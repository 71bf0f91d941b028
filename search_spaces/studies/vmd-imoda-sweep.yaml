version: 1
kind: search
description: "The VMD-IMODA pipeline: modes, bandwidth and members, searched by IMODA"

pipeline: vmd-imoda                 # the paper's sizes come with it; --train and --test override
validation: {folds: 2, share: 0.4}  # poor trials stop after the first fold

searcher: imoda
objectives: [mae, error_sd]         # the paper's accuracy and stability; the report has the front
trials: 40
space:                              # a list is a choice; {low, high} is a range
  decompose.modes: {low: 2, high: 12}
  decompose.alpha: {low: 200, high: 4000, log: true}
  embed.lags: {low: 2, high: 10}
  model.members:
    choice:                         # named options, since each is itself a list
      three: [bp, rbf, wnn]
      four: [bp, rbf, wnn, grnn]
      five: [bp, rbf, wnn, grnn, elman]
  inputs.target: [level, change]    # beyond the paper: forecast the change since the origin

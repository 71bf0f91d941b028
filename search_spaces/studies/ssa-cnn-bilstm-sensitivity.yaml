version: 1
kind: sensitivity
description: "Which settings of Long's pipeline matter: SSA, the band split, lags, the correction"

pipeline: ssa-cnn-bilstm            # needs the deep extra; also sets the paper's sizes
method: oat
seeds: 3
space:                              # short lists, since every value trains all the networks again
  denoise.by.length: [5, 10]
  group.at: [1, 2]                  # how many bands count as fast; the rest are added up anyway
  embed.lags: [12, 48]
  fast_model.hidden: [16, 32]
  correct.lags: [12, 48]

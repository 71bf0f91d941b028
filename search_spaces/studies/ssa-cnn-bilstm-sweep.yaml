version: 1
kind: search
description: "Long's pipeline: SSA, bands, lags and network sizes, searched by PSO (needs PyTorch)"

pipeline:
  base: ssa-cnn-bilstm              # the paper's sizes come with it; --train and --test override
  # Shorter training in larger batches, so that the search takes minutes without a GPU.
  model: &brief {epochs: 20, patience: 4, batch_size: 64, learning_rate: 0.003}
  fast_model: *brief
  correct: {lags: 12, model: *brief}

searcher: pso
trials: 20
space:                              # a list is a choice; {low, high} is a range
  denoise.keep: {method: leading, count: {low: 2, high: 10}}    # 10 discards nothing
  group.at: {low: 1, high: 4}       # how many wavelet bands count as fast
  embed.lags: [12, 24, 48]
  model.hidden: [16, 32]
  fast_model.hidden: [16, 32]
  fast_model.method: [cnn_lstm, cnn_bilstm]
  inputs.target: [level, change]    # beyond the paper: forecast the change since the origin

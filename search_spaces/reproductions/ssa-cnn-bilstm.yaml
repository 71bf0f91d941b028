version: 1
kind: reproduce
description: "Long 2023: six networks on the denoised series, then bands, weights and correction"
paper: >-
  Long 2023, Research on Short-term Wind Speed Prediction Based on Adaptive Hybrid Neural Network
  with Error Correction
published_on: two 15-minute series from Jiangsu

pipeline: ssa-cnn-bilstm
seeds: 4                            # the paper averages 5 runs, and takes the spread from 10
reference: ssa-bp

variants:                           # the paper's MAPE is a fraction; here it is in per cent
  ssa-bp:
    label: SSA-BP
    set:
      <<: &single {decompose: none, group: none, fast_model: null, combine: sum, correct: null}
      model.method: dense
    published:
      rmse: [0.477, 0.901]
      mae: [0.348, 0.533]
      mse: [0.228, 0.813]
      mape: [8.9, 19.2]
      r2: [0.806, 0.734]
      spread: 55.8
  ssa-lstm:
    label: SSA-LSTM
    set: {<<: *single, model.method: lstm}
    published:
      rmse: [0.364, 0.819]
      mae: [0.269, 0.490]
      mse: [0.133, 0.670]
      mape: [6.8, 18.2]
      r2: [0.887, 0.781]
      spread: 43.5
  ssa-bilstm:
    label: SSA-BiLSTM
    set: {<<: *single, model.method: bilstm}
    published:
      rmse: [0.301, 0.756]
      mae: [0.244, 0.464]
      mse: [0.091, 0.572]
      mape: [5.7, 17.6]
      r2: [0.923, 0.813]
      spread: 38.2
  ssa-cnn-bp:
    label: SSA-CNN-BP
    set: {<<: *single, model.method: cnn_bp}
    published:
      rmse: [0.277, 0.722]
      mae: [0.211, 0.407]
      mse: [0.077, 0.523]
      mape: [5.4, 15.2]
      r2: [0.934, 0.829]
      spread: 42.4
  ssa-cnn-lstm:
    label: SSA-CNN-LSTM
    set: {<<: *single, model.method: cnn_lstm}
    published:
      rmse: [0.285, 0.666]
      mae: [0.208, 0.376]
      mse: [0.081, 0.443]
      mape: [5.6, 14.3]
      r2: [0.931, 0.855]
      spread: 35.7
  ssa-cnn-bilstm:
    label: SSA-CNN-BiLSTM
    set: {<<: *single, model.method: cnn_bilstm}
    published:
      rmse: [0.257, 0.654]
      mae: [0.193, 0.355]
      mse: [0.066, 0.428]
      mape: [5.0, 13.3]
      r2: [0.944, 0.861]
      spread: 27.4
  two-bands:
    label: Two bands, added
    set: {combine: sum, correct: null}
    published:
      rmse: [0.247, 0.601]
      mae: [0.184, 0.333]
      mse: [0.061, 0.362]
      mape: [5.0, 16.2]
      r2: [0.948, 0.882]
  weighted:
    label: Two bands, weighted
    set: {correct: null}
    published:
      rmse: [0.243, 0.562]
      mae: [0.176, 0.325]
      mse: [0.059, 0.316]
      mape: [4.6, 13.9]
      r2: [0.950, 0.897]
  full:
    label: Full method
    published:
      rmse: [0.234, 0.525]
      mae: [0.166, 0.313]
      mse: [0.055, 0.276]
      mape: [5.0, 12.6]
      r2: [0.953, 0.910]
      spread: 12.3
    note: One passage gives the second series' MAE as 0.325.

claims:
  - says: "The full method beats every single network"
    than: &singles [ssa-bp, ssa-lstm, ssa-bilstm, ssa-cnn-bp, ssa-cnn-lstm, ssa-cnn-bilstm]
  - says: "CNN-BiLSTM is the best single network"
    better: ssa-cnn-bilstm
    than: [ssa-bp, ssa-lstm, ssa-bilstm, ssa-cnn-bp, ssa-cnn-lstm]
  - {says: "A network for each band helps", better: two-bands, than: ssa-cnn-bilstm}
  - {says: "Weighting the bands by PSO helps", better: weighted, than: two-bands}
  - {says: "Error correction helps", than: weighted}
  - {says: "The full method varies least between runs", than: *singles, metric: spread}

version: 1
description: "Long 2023: SSA, wavelet bands, CNN-BP and CNN-BiLSTM, PSO weights, LSTM correction"
defaults:
  up_to: {train: 1680, test: 288}   # the paper's sizes; --train and --test override them

denoise:
  by: {method: ssa, length: 10}
  keep: {method: correlated, threshold: 0.01}
decompose: {method: wavelet, wavelet: db4, levels: 4}
group: {method: split, at: 2}       # the two fastest bands, and the other three
embed: {method: lags, lags: 48}
model: {method: cnn_bp}
fast_components: 2
fast_model: {method: cnn_bilstm}
combine: {method: weighted, tune: {optimizer: pso}}
correct: {model: lstm, lags: 48}    # reads only errors already observed at the origin

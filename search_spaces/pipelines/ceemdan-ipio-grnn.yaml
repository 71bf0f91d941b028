version: 1
description: "CEEMDAN, sample-entropy groups, GRNNs tuned by improved PIO"
defaults:
  up_to: {train: 2784, test: 96}    # the paper's sizes; --train and --test override them

decompose: {method: ceemdan, noise: 0.2, realisations: 100, siftings: 1000}
group: {method: entropy_bands}      # up to four bands of sample entropy
embed: {method: lags, lags: 5}
model:
  method: grnn                      # its width is tuned on leave-one-out error
  tune: {optimizer: ipio, population: 20, iterations: 200}

version: 1
description: "Chen 2022: TVF-EMD then CEEMDAN, permutation entropy, ANFIS and GMDH tuned by IMBO"
defaults:
  up_to: {train: 1500, test: 500}   # the paper's sizes; --train and --test override them

denoise:                            # of three outputs, the fastest is discarded as noise
  by: {method: tvf_emd, outputs: 3}
  keep: {method: drop_fastest}
decompose:                          # the paper's CEEMDAN equations are the 2014 recursion
  {method: iceemdan, noise: 0.1, realisations: 100, siftings: 500}
group: {method: entropy_gaps, entropy: permutation, count: 5}
embed: {method: lags, lags: 5}
model:
  method: anfis
  tune: {optimizer: imbo, population: 50, iterations: 200}
fast_components: 5                  # groups that start among the first five modes use GMDH
fast_model:
  method: gmdh
  tune: {optimizer: imbo, population: 50, iterations: 200}

version: 1
description: "DBSCAN, VMD, sample-entropy groups, four networks weighted by IMODA"
defaults:
  up_to: {train: 2160, test: 288}   # the paper's sizes; --train and --test override them

outliers: {radius: 0.5, neighbours: 5}
decompose: {method: vmd, modes: 10, alpha: 2000}
# The paper found those two values by a multi-island GA. To search for them on your data:
# tune_vmd: {optimizer: miga, population: 50, iterations: 20}
group: {method: entropy_rank}
embed: {method: lags, lags: 5}
model:
  method: ensemble                  # weights trade the error's size against its spread
  members: [bp, rbf, wnn, grnn]
  tune: {optimizer: imoda, population: 30, iterations: 50}

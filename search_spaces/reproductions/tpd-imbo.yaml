version: 1
kind: reproduce
description: "Chen 2022: single models, the two-phase decomposition (TPD) and optimizer swaps"
paper: >-
  Chen 2022, Research of Short-Term Wind Speed Forecasting Based on the Hybrid Model of Optimized
  Quadratic Decomposition and Improved Monarch Butterfly
published_on: three 15-minute series from Jiangsu

pipeline: tpd-imbo
seeds: 4                            # the paper times 15 runs; --repeats overrides this
reference: anfis

# The paper names its variants without defining them. Here one that names a single model uses it
# for every group, is untuned unless it names an optimizer, and reads raw data unless it names TPD.
variants:
  anfis:
    label: ANFIS
    set:
      <<: &raw {denoise: null, decompose: none, group: none, fast_model: null}
      model.tune: null
    published:
      rmse: [0.556, 1.859, 1.440]
      mse: [1.314, 1.456, 0.907]
      mae: [1.325, 1.414, 0.805]
      mape: [10.21, 15.990, 15.550]
    note: The printed figures contradict each other; MAE cannot exceed RMSE.
  gmdh:
    label: GMDH
    set: {<<: *raw, model.method: gmdh, model.tune: null}
    published:
      rmse: [0.631, 1.804, 1.456]
      mse: [1.351, 1.256, 0.720]
      mae: [1.451, 1.069, 0.798]
      mape: [9.77, 12.206, 15.593]
  ga-anfis:
    label: GA-ANFIS
    set: {<<: *raw, model.tune.optimizer: ga}
  pso-anfis:
    label: PSO-ANFIS
    set: {<<: *raw, model.tune.optimizer: pso}
  mbo-anfis:
    label: MBO-ANFIS
    set: {<<: *raw, model.tune.optimizer: mbo}
    published: {direction: [79.23, 67.34, 73.32], error_variance: [0.2794, 0.1398, 0.1354]}
  ga-gmdh:
    label: GA-GMDH
    set: {<<: *raw, model.method: gmdh, model.tune.optimizer: ga}
  pso-gmdh:
    label: PSO-GMDH
    set: {<<: *raw, model.method: gmdh, model.tune.optimizer: pso}
  tpd-anfis:
    label: TPD-ANFIS
    set: {fast_model: null, model.tune: null}
    published: {direction: [71.21, 61.32, 67.27], error_variance: [0.1430, 0.1256, 0.2653]}
  tpd-gmdh:
    label: TPD-GMDH
    set: {fast_model: null, model.method: gmdh, model.tune: null}
    published: {direction: [80.90, 45.21, 71.33], error_variance: [0.1610, 0.1132, 0.1295]}
  tpd-mbo-gmdh:
    label: TPD-MBO-GMDH
    set: {fast_model: null, model.method: gmdh, model.tune.optimizer: mbo}
  with-ga:
    label: Full, with GA
    set: {model.tune.optimizer: ga, fast_model.tune.optimizer: ga}
    published:
      rmse: [0.709, 0.357, 0.485]
      mse: [0.503, 0.127, 0.235]
      mae: [0.149, 0.082, 0.352]
      mape: [5.161, 4.827, 6.366]
      direction: [82.32, 82.90, 80.31]
      error_variance: [0.2662, 0.0663, 0.0366]
  with-pso:
    label: Full, with PSO
    set: {model.tune.optimizer: pso, fast_model.tune.optimizer: pso}
    published:
      rmse: [0.735, 0.131, 0.501]
      mse: [0.540, 0.131, 0.251]
      mae: [0.150, 0.082, 0.370]
      mape: [4.747, 4.895, 6.738]
      direction: [83.55, 82.86, 82.37]
      error_variance: [0.1256, 0.0465, 0.0368]
  with-mbo:
    label: Full, with MBO
    set: {model.tune.optimizer: mbo, fast_model.tune.optimizer: mbo}
    published:
      rmse: [0.716, 0.366, 0.486]
      mse: [0.512, 0.135, 0.219]
      mae: [0.144, 0.083, 0.354]
      mape: [4.461, 4.844, 6.451]
      direction: [84.25, 84.92, 81.17]
      error_variance: [0.2344, 0.0821, 0.0363]
  full:
    label: Full method
    published:
      rmse: [0.551, 0.571, 0.432]
      mse: [0.304, 0.326, 0.186]
      mae: [0.217, 0.372, 0.234]
      mape: [8.33, 9.871, 4.426]
      direction: [85.46, 82.65, 79.15]
      error_variance: [0.0117, 0.0012, 0.0025]
    note: >-
      The paper scores it three times. The errors shown are those set against ANFIS and GMDH; its
      RMSE is 0.269, 0.178 and 0.432 beside the other optimizers, and 0.376, 0.411 and 0.369 in a
      third table.

claims:
  - {says: "The full method beats ANFIS and GMDH alone", than: [anfis, gmdh]}
  - says: "Two tuned models beat either one on the same decomposition"
    than: [tpd-anfis, tpd-gmdh]
  - says: "The full method beats single models tuned on raw data"
    than: [ga-anfis, pso-anfis, mbo-anfis, ga-gmdh, pso-gmdh]
  - {says: "IMBO beats MBO, PSO and GA", than: [with-mbo, with-pso, with-ga]}
  - says: "The full method has the lowest error variance"
    than: [tpd-anfis, tpd-gmdh, mbo-anfis, with-mbo, with-pso, with-ga]
    metric: error_variance

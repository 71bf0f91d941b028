version: 1
kind: reproduce
description: "Xia 2022: decompositions, C-C embedding and optimizers, each taken away in turn"
paper: >-
  Xia 2022, A Novel Hybrid Model for Short-Term Wind Speed Forecasting Based on Twice
  Decomposition, PSR, and IMVO-ELM
published_on: four seasonal 10-minute series from the Sotavento wind farm

pipeline: iceemdan-imvo-elm
seeds: 4                            # the paper averages 20 runs; --repeats overrides this
reference: raw

variants:                           # `set` is applied to the pipeline, as --set would be
  untuned:
    label: ELM, untuned
    set:
      <<: &five {decompose: none, refine: null, embed: {method: lags, lags: 5}}
      model.tune: null
    published:
      training_mape: [15.278, 11.076, 13.329, 14.829]
      training_rmse: [1.143, 1.534, 0.941, 1.489]
  ga:
    label: GA-ELM
    set: {<<: *five, model.tune.optimizer: ga}
    published: {training_mape: [14.471, 10.330, 12.399, 13.753]}
  pso:
    label: PSO-ELM
    set: {<<: *five, model.tune.optimizer: pso}
    published: {training_mape: [14.430, 10.309, 12.331, 13.706]}
  gwo:
    label: GWO-ELM
    set: {<<: *five, model.tune.optimizer: gwo}
    published: {training_mape: [14.419, 10.311, 12.324, 13.709]}
  mvo:
    label: MVO-ELM
    set: {<<: *five, model.tune.optimizer: mvo}
    published: {training_mape: [14.410, 10.292, 12.305, 13.686]}
  imvo:
    label: IMVO-ELM
    set: *five
    published:
      training_mape: [14.399, 10.285, 12.296, 13.665]
      training_rmse: [1.090, 1.430, 0.901, 1.394]
    note: >-
      The paper compares optimizers on training error, as `windsearch compare elm-weights` does.
      Here they are compared on the test span.

  # Every row below uses IMVO-ELM. The paper gives the next four their best number of lags on
  # the test data; we choose it on validation data.
  raw:
    label: Raw ELM
    set: {decompose: none, refine: null, embed: lags}
    best_of: &lags {embed.lags: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]}
    published:
      rmse: [0.647, 1.685, 1.069, 1.574]
      mae: [0.508, 1.361, 0.814, 1.173]
      mape: [25.919, 12.069, 9.033, 12.717]
  emd:
    label: EMD
    set: {decompose.method: emd, refine: null, embed: lags}
    best_of: *lags
    published:
      rmse: [0.399, 1.182, 0.585, 1.021]
      mae: [0.320, 0.976, 0.465, 0.799]
      mape: [13.326, 8.345, 5.227, 8.592]
  ceemdan:
    label: CEEMDAN
    set: {decompose.method: ceemdan, refine: null, embed: lags}
    best_of: *lags
    published:
      rmse: [0.308, 1.066, 0.641, 0.944]
      mae: [0.237, 0.868, 0.493, 0.775]
      mape: [10.586, 7.420, 5.521, 8.536]
  iceemdan:
    label: ICEEMDAN
    set: {refine: null, embed: lags}
    best_of: *lags
    published:
      rmse: [0.281, 0.944, 0.589, 0.875]
      mae: [0.207, 0.785, 0.444, 0.711]
      mape: [9.314, 6.821, 5.013, 7.800]
  emd-cc:
    label: EMD, C-C
    set: {decompose.method: emd, refine: null}
    published:
      rmse: [0.391, 1.104, 0.572, 1.003]
      mae: [0.307, 0.874, 0.448, 0.778]
      mape: [11.849, 7.415, 5.071, 8.334]
  ceemdan-cc:
    label: CEEMDAN, C-C
    set: {decompose.method: ceemdan, refine: null}
    published:
      rmse: [0.297, 0.891, 0.522, 0.808]
      mae: [0.226, 0.746, 0.397, 0.646]
      mape: [9.765, 6.446, 4.419, 6.946]
  iceemdan-cc:
    label: ICEEMDAN, C-C
    set: {refine: null}
    published:
      rmse: [0.252, 0.812, 0.477, 0.699]
      mae: [0.184, 0.673, 0.361, 0.541]
      mape: [8.081, 5.830, 4.013, 5.832]
  full:
    label: Full method
    published:
      rmse: [0.225, 0.767, 0.419, 0.668]
      mae: [0.162, 0.625, 0.308, 0.509]
      mape: [6.682, 5.392, 3.446, 5.435]

claims:
  - {says: "The full method at least halves raw ELM's error", than: raw, by: 50}
  - {says: "EMD improves on raw ELM", better: emd, than: raw}
  - {says: "ICEEMDAN beats EMD and CEEMDAN", better: iceemdan, than: [emd, ceemdan]}
  - {says: "C-C embedding beats the best number of lags", better: iceemdan-cc, than: iceemdan}
  - {says: "The second decomposition, by VMD, helps", than: iceemdan-cc}
  - {says: "Tuning improves the ELM", better: imvo, than: untuned, metric: mape}
  - {says: "IMVO beats GA, PSO, GWO and MVO", better: imvo, than: [ga, pso, gwo, mvo], metric: mape}

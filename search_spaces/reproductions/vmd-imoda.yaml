version: 1
kind: reproduce
description: "VMD-IMODA: single networks, ensemble sizes, decompositions and optimizer swaps"
paper: The VMD and IMODA combined model, doi:10.3233/JIFS-201191
published_on: 10-minute series of January 2017 from four wind farms

pipeline: vmd-imoda
seeds: 4                            # --repeats overrides this
reference: bp

# Our copy of the paper lacks its tables; these figures are from its text. A list has one place
# for each farm, and a single number is the mean of the four.
variants:
  bp:
    label: BP
    set:
      <<: &raw {decompose: none, tune_vmd: null, group: none}
      model: bp
    published:
      rmse: [null, 1.390, null, null]
      mae: [null, null, 0.812, null]
      mape: [14.31, null, null, null]
      sse: [null, null, null, 421.3]
  rbf:
    label: RBF
    set: {<<: *raw, model: rbf}
    published:
      rmse: [null, 1.427, null, null]
      mae: [null, null, 0.901, null]
      mape: [13.48, null, null, null]
      sse: [null, null, null, 452.2]
  grnn:
    label: GRNN
    set: {<<: *raw, model: grnn}
    published:
      rmse: [null, 1.612, null, null]
      mae: [null, null, 1.026, null]
      mape: [15.31, null, null, null]
      sse: [null, null, null, 482.2]
    note: The text leaves unclear which figures are GRNN's and which WNN's.
  wnn:
    label: WNN
    set: {<<: *raw, model: wnn}
    published:
      rmse: [null, 1.652, null, null]
      mae: [null, null, 1.125, null]
      mape: [15.56, null, null, null]
      sse: [null, null, null, 492.2]
  elman:
    label: Elman
    set: {<<: *raw, model: elman}
    published:
      rmse: [null, 1.734, null, null]
      mae: [null, null, 1.134, null]
      mape: [16.37, null, null, null]
      sse: [null, null, null, 516.4]
  vmd-bp:                           # these four forecast every mode on its own
    label: VMD-BP
    set: {group: none, model: bp}
    note: >-
      The full method's mean MAPE is given as 20.9% below this, and 23.7%, 28.6% and 29.9% below
      VMD-RBF, VMD-WNN and VMD-GRNN.
  vmd-rbf:
    label: VMD-RBF
    set: {group: none, model: rbf}
  vmd-wnn:
    label: VMD-WNN
    set: {group: none, model: wnn}
  vmd-grnn:
    label: VMD-GRNN
    set: {group: none, model: grnn}
  three-networks:
    label: Full, without GRNN
    set: {model.members: [bp, rbf, wnn]}
    published: {sse: 194.54}
  five-networks:
    label: Full, plus Elman
    set: {model.members: [bp, rbf, wnn, grnn, elman]}
    published: {sse: 68.38}
  with-emd:
    label: Full, with EMD
    set: {decompose: emd, tune_vmd: null}
    published: {mae: [0.2672, 0.4257, null, null], sse: [89.66, null, null, null]}
  with-ceemdan:
    label: Full, with CEEMDAN
    set: {decompose: ceemdan, tune_vmd: null}
    published: {mae: [0.2081, 0.3891, null, null], sse: [59.64, null, null, null]}
  with-pso:
    label: Full, with PSO
    set: {model.tune.optimizer: pso}
    published: {mape: 5.5287}
  with-clsfpa:
    label: Full, with CLSFPA
    set: {model.tune.optimizer: clsfpa}
    published: {mape: 5.3544}
  full:
    label: Full method
    published:
      rmse: [null, 0.4567, null, 0.2899]
      mae: [0.1903, 0.3179, null, 0.1875]
      mape: 4.6602
      sse: 72.84
    note: >-
      The second farm's MAE is also given as 0.3891, and the published SSE does not agree with the
      RMSE.

claims:
  - {says: "The full method beats every single network", than: [bp, rbf, grnn, wnn, elman]}
  - says: "Its MAPE is a fifth below any one network's on VMD's modes"
    than: [vmd-bp, vmd-rbf, vmd-wnn, vmd-grnn]
    metric: mape
    by: 20
  - {says: "Four networks beat three", than: three-networks, metric: sse}
  - {says: "VMD beats EMD and CEEMDAN", than: [with-emd, with-ceemdan], metric: mae}
  - {says: "IMODA beats PSO and CLSFPA", than: [with-pso, with-clsfpa], metric: mape}

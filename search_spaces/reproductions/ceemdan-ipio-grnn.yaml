version: 1
kind: reproduce
description: "PIO-GRNN: plain GRNN against decomposition, grouping and tuning"
paper: The CEEMDAN-SE-improved PIO-GRNN model, doi:10.1177/0020294020981400
published_on: one 15-minute January series from Zhangjiakou

pipeline: ceemdan-ipio-grnn
seeds: 4                            # --repeats overrides this
reference: grnn

# Our copy of the paper lacks its tables. Its text gives each model's reduction from plain GRNN.
variants:
  grnn:
    label: GRNN
    set: {decompose: none, group: none, model.tune: null}
  ipio-grnn:
    label: Improved PIO-GRNN
    set: {decompose: none, group: none}
    published: {mse_reduction: 0.5095, mae_reduction: 0.2006, wmape_reduction: 5.1591}
  ceemdan-grnn:
    label: CEEMDAN-GRNN
    set: {group: none, model.tune: null}
    published: {mse_reduction: 0.3609, mae_reduction: 0.1512, wmape_reduction: 3.8901}
  ceemdan-se-grnn:
    label: CEEMDAN-SE-GRNN
    set: {model.tune: null}
    published: {mse_reduction: 0.4195, mae_reduction: 0.1632, wmape_reduction: 4.1985}
    note: The paper gives these as further reductions from CEEMDAN-GRNN; we added the two.
  with-pio:
    label: Full, with PIO
    set: {model.tune.optimizer: pio}
    note: The paper compares improved PIO with PIO and PSO on test functions only.
  with-pso:
    label: Full, with PSO
    set: {model.tune.optimizer: pso}
  full:
    label: Full method
    published: {mse_reduction: 0.6222, mae_reduction: 0.3334, wmape_reduction: 8.5766}

claims:
  - {says: "The full method beats plain GRNN", than: grnn, metric: mse}
  - {says: "CEEMDAN improves GRNN", better: ceemdan-grnn, than: grnn, metric: mse}
  - says: "Grouping by sample entropy helps a little"
    better: ceemdan-se-grnn
    than: ceemdan-grnn
    metric: mse
  - {says: "Tuning the width improves GRNN", better: ipio-grnn, than: grnn, metric: mse}
  - says: "The full method beats both untuned CEEMDAN models"
    than: [ceemdan-grnn, ceemdan-se-grnn]
    metric: mse
  - {says: "The full method beats tuned GRNN on MAE", than: ipio-grnn, metric: mae}

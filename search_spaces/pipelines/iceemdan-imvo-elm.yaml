version: 1
description: "Xia 2022: ICEEMDAN, VMD of the complex modes, C-C embedding, ELMs tuned by IMVO"
defaults:
  up_to: {train: 1000, test: 100}   # the paper's sizes; --train and --test override them

decompose: {method: iceemdan, noise: 0.2, realisations: 100}
refine:                             # split again each mode at least as irregular as the input
  where: fuzzy_entropy_above_input
  by: {method: vmd, modes: 4, alpha: 2000}
embed: {method: cc}                 # each component gets its own delay and number of lags
model:
  method: elm
  hidden: 8
  objective: mape
  tune: {optimizer: imvo, population: 30, iterations: 50}

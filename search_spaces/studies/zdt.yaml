version: 1
kind: compare
description: "Multi-objective optimizers on the ZDT problems, by hypervolume"

problems:
  - {suite: zdt, functions: [1, 2, 3, 4, 6], dimensions: [10]}

evaluations: 600
population: 20
repeats: 10
optimizers: [imoda, moda, nsga2, random]    # tpe works too, but takes far longer

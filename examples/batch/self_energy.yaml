# A sum whose poles cancel
sum:
  - {coefficient: m^2, integral: bubble.yaml}
  - {coefficient: -1, integral: tadpole.yaml}

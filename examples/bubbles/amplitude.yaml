# A config folder as Kira has it, a table of rules for `sectorc check`, and a result for each integral and amplitude
families: config
reduction: rules.m
integrals: ["bubble[1,1]", "bubble[2,1]"]
amplitudes:
  polarisation: 2/(d-1)/s * (((d-2)*s + 4*m2)*bubble[1,1] - 2*(d-2)*bubble[0,1])
point: {s: -3, m2: 1}

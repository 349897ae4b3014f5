# Its numerator was multiplied out.
loop_momenta: [k]
external_momenta: [p, q]
propagators: [k^2, (k+p)^2 - m, (k-q)^2]
kinematics: {p^2: m, q^2: 0, p.q: (s - m)/2}
numerator: (k.p)^2
point: {s: -2, m: 1}

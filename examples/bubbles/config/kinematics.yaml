kinematics:
  incoming_momenta: [p]
  outgoing_momenta: [q]
  momentum_conservation: [q, p]
  kinematic_invariants:
    - [s, 2]
    - [m2, 2]
  scalarproduct_rules:
    - [[q, q], s]

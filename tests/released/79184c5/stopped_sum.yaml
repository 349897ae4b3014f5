# One integral has product rules, and the other a contour.
sum:
  - integral: {edges: [{ends: [1, 2], mass: 1}, {ends: [1, 2], mass: 2}], legs: {p: 1, q: 2}, kinematics: {p^2: -3}}
  - integral: {edges: [{ends: [1, 2], mass: 1}, {ends: [1, 2], mass: 1}], legs: {p: 1, q: 2}, kinematics: {p^2: 9}}

# A bubble with two equal masses
edges: [{ends: [1, 2], mass: m}, {ends: [1, 2], mass: m}]
legs: {p1: 1, p2: 2}
kinematics: {p1^2: s}
point: {s: -3, m: 1}

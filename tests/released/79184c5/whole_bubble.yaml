# On its threshold, where the domain is split unless each sector has its own contour.
edges: [{ends: [1, 2], mass2: a}, {ends: [1, 2], mass2: b}]
legs: {p: 1, q: 2}
kinematics: {p^2: s}
point: {s: 9, a: 1, b: 4}

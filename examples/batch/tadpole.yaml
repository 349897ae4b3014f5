# A massive tadpole
edges: [{ends: [1, 1], mass: m}]
point: {m: 1}

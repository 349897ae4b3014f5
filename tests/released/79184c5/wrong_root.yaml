# The release gave this the wrong sign.
variables: [x]
integrand: sqrt(s*t/(1+x))
point: {s: -3, t: -1}

# The planar double box at s = 9, t = -2.5, in a form that pySecDec computes without contour deformation.
# x1 and x7 are multiplied by v = exp(-i pi/3). Up to overall phases, which are in the prefactor, every term of U and
# of F then has a phase within pi/3 of zero.
variables: [x1, x2, x3, x4, x5, x6, x7]
domain: projective
integrand: >-
  (vbar*((x2+x3)*(x4+x5+x6) + x4*(x5+x6)) + x1*(x4+x5+x6) + x7*(x2+x3+x4) + v*x1*x7)^(1+3*eps)
  * (9*(x2*x3*(x4+x5+x6) + x5*x6*(x2+x3+x4) + x2*x4*x6 + x3*x4*x5) + 9*v*(x2*x3*x7 + x1*x5*x6) + 5/2*vbar*x1*x4*x7)^(-3-2*eps)
prefactor: -exp(I*pi*eps)
point: {vbar: 1/2+sqrt(3)/2*I, v: 1/2-sqrt(3)/2*I}

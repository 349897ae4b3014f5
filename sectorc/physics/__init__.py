"""From graphs, propagators and products of polynomials to parameter integrals. Nothing here reads text."""

"""From a sector to finite integrands, as an expression graph."""

"""Polynomials, truncated series and polytopes. Nothing here knows about physics."""

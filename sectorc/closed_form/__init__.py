"""Pole coefficients in closed form, by integrating the sector functions exactly."""

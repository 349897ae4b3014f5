"""From expression graphs and sector tables to a Fortran project."""

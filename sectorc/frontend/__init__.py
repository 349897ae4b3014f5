"""From a file to a checked description, and from there to parameter integrals."""

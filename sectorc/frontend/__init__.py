"""From a file to a checked description."""

"""Rewrite an integral as a sum of others: split its domain at pinches, and expand it by regions."""

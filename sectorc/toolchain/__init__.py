"""Meson, the build cache, and running the binary."""

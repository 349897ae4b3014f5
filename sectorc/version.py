"""The version of sectorc."""

VERSION = "0.1.0"

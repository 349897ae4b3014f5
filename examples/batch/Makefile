# `make -j` turns each YAML file here into results/NAME.json.
SECTORC_FLAGS = --rel 1e-5
include $(shell sectorc makefile)

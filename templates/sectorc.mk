# Turn a folder of YAML files into result files:
#
#     SECTORC_FLAGS = --rel 1e-4
#     include $(shell sectorc makefile)
#
# Each job keeps to one core, in compiling too, so `make -j N` uses N cores. A result is made again when its input,
# a file that its sum refers to, or SECTORC_FLAGS changes. One that misses its precision fails, and is left as .partial.

SECTORC ?= sectorc
SECTORC_INPUTS ?= $(wildcard *.yaml)
SECTORC_RESULTS ?= results
SECTORC_FLAGS ?=

sectorc_quote = '$(subst ','\'',$(1))'
sectorc_outputs := $(subst :,\:,$(SECTORC_INPUTS:%.yaml=$(SECTORC_RESULTS)/%.json))

.PHONY: sectorc-results sectorc-always
sectorc-results: $(sectorc_outputs)

$(subst %,\%,$(sectorc_outputs)): $(SECTORC_RESULTS)/%.json: %.yaml $(SECTORC_RESULTS)/.flags
	@mkdir -p $(call sectorc_quote,$(@D))
	$(SECTORC) run $(call sectorc_quote,$<) --threads 1 --json $(SECTORC_FLAGS) --depfile $(call sectorc_quote,$@.d) > $(call sectorc_quote,$@.partial)
	@mv $(call sectorc_quote,$@.partial) $(call sectorc_quote,$@)

$(SECTORC_RESULTS)/.flags: sectorc-always
	@mkdir -p $(call sectorc_quote,$(@D))
	@printf '%s\n' $(call sectorc_quote,$(SECTORC_FLAGS)) | cmp -s - $@ || printf '%s\n' $(call sectorc_quote,$(SECTORC_FLAGS)) > $@

-include $(SECTORC_INPUTS:%.yaml=$(SECTORC_RESULTS)/%.json.d)

# Alanine dipeptide in OpenMM: see docs/passage.md.

PACKAGES += libopenmm-dev python3-simtk
TESTS += test-alanine
.PHONY: alanine test-alanine

ALANINE := $(BUILD)/alanine/alanine $(BUILD)/alanine/system.xml examples-c/alanine/alanine.pdb

$(BUILD)/alanine/alanine: examples-c/alanine/alanine.cpp $(wildcard include/bifurcation/*) $(LIBRARY)
	@mkdir -p $(@D)
	$(COMPILE_CXX) $< $(LIBRARY) -lOpenMM -o $@

$(BUILD)/alanine/system.xml: examples-c/alanine/write_system.py examples-c/alanine/alanine.pdb
	@mkdir -p $(@D)
	$(PYTHON) -B $^ >$@

alanine: $(ALANINE)
	$(ALANINE) $(or $(KELVIN),300) $(or $(RUN),rate 0.2) $(or $(SEED),1)

# Brute force gives 2.04e-3 /ps +- 7%, and would take twenty minutes.
test-alanine: $(ALANINE)
	$(ALANINE) 700 rate 0.25 1 | awk '{ print } /^not reliable/ { exit 1 } \
		/^rate/ { errors = log($$2 / 2.04e-3) / sqrt(($$5 / 100) ^ 2 + 0.07 ^ 2); found = 1 } \
		END { if (!found || errors ^ 2 > 16) exit 1 }'

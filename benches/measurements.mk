# The measurements in docs/. The tests only build them.

TESTS += measurements
MEASUREMENTS := $(addprefix $(BUILD)/benches/,baseline compare learning legs molecules paper rates walkers)
STUDY := $(CARGO) bench --locked --bench studies --

.PHONY: measurements bench bench-workers calibrate paper

measurements: $(MEASUREMENTS)

# The rivals get every advantage: the library itself is the default build.
$(BUILD)/benches/%: benches/%.cpp $(wildcard benches/*.hpp benches/yardsticks/*.hpp) $(LIBRARY)
	@mkdir -p $(@D)
	$(CXX) -std=c++17 $(WARNINGS) -Wno-psabi -Iinclude -O3 -march=native -pthread $< $(LIBRARY) -o $@

# Compiled apart, so that a change to the library only links it again.
$(BUILD)/benches/molecules.o: benches/molecules.cpp benches/engines.hpp $(wildcard benches/molecules/*.hpp) \
		include/bifurcation.h include/bifurcation.hpp include/bifurcation/passage.hpp
	@mkdir -p $(@D)
	$(CXX) -std=c++17 $(WARNINGS) -Wno-psabi -Iinclude -O3 -march=native -fno-math-errno -pthread -c $< -o $@

$(BUILD)/benches/molecules: $(BUILD)/benches/molecules.o $(LIBRARY)
	$(CXX) -pthread $^ -o $@

bench: $(MEASUREMENTS)
	BASELINE=$(abspath $(BUILD)/benches/baseline) $(CARGO) bench --locked --bench kernels
	$(BUILD)/benches/legs
	$(BUILD)/benches/rates
	$(BUILD)/benches/learning
	$(BUILD)/benches/compare
	python3 benches/openturns_subset.py
	python3 benches/pytams_splitting.py

bench-workers: $(BUILD)/transition $(BUILD)/benches/walkers
	python3 benches/workers.py $<
	$(BUILD)/benches/walkers

calibrate: $(BUILD)/benches/molecules
	$(STUDY) calibration $(SEEDS)
	$(STUDY) passage $(SEEDS)
	$(STUDY) reactive $(SEEDS)
	$(STUDY) wells $(SEEDS)
	$< check
	$< all $(SEEDS)
	$(STUDY) features $(SEEDS)
	$(STUDY) flags
	$(STUDY) systems

# SIZE=full takes the paper's own sample sizes. Path sampling is not cut short for the quick size: with a tenth
# of the sweeps the chains still remember their start, and the slope of R comes out a third too low.
SIZE ?= quick
PAPER := $(BUILD)/paper-$(SIZE)
SAMPLES_quick := 1e6 2e5 4e7
SAMPLES_full := 1e7 1e7 4e7
SAMPLES = $(or $(word $1,$(SAMPLES_$(SIZE))),$(error SIZE must be quick or full))

$(PAPER)/ladder.json: $(BUILD)/benches/paper
	@mkdir -p $(@D)
	$< ladder $(call SAMPLES,1) >$@

$(PAPER)/single.json: $(BUILD)/transition
	@mkdir -p $(@D)
	$< --json --method ptm --ladder 1,1.4,1.8,2.2,2.6,3 --r 0.2 --samples $(call SAMPLES,2) --repeats 0 >$@

$(PAPER)/visits.json: $(BUILD)/benches/paper
	@mkdir -p $(@D)
	$< visits $(call SAMPLES,3) >$@

$(PAPER)/default.json: $(BUILD)/transition
	@mkdir -p $(@D)
	$< --json --rate-steps 1024 --rel-error 0.05 >$@

paper: $(addprefix $(PAPER)/,ladder.json single.json visits.json default.json)
	@tools/require-packages.sh python3-matplotlib python3-numpy
	$(PYTHON) tools/paper_report.py $(PAPER)
	@echo "The pictures are in $(PAPER)."

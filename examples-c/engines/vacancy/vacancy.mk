# The copper vacancy: see docs/lammps.md.
#
# make vacancy-plot        draws the results that are kept in results/
# make vacancy             computes them anew, and draws those
# make vacancy-barostat    the crystal at zero pressure, beside brute force
# make vacancy-footprint   the memory and the time of 10,975 atoms

VACANCY_PACKAGES := lammps-data python3-lammps python3-matplotlib python3-numpy
PACKAGES += $(VACANCY_PACKAGES)
.PHONY: vacancy vacancy-plot vacancy-barostat vacancy-footprint

VACANCY_SOURCE := $(abspath examples-c/engines/vacancy)
VACANCY := $(BUILD)/vacancy
VACANCY_SCRIPTS := $(VACANCY)/vacancy.in $(VACANCY)/barostat.in
HOP := $(abspath $(BUILD))/bifurcation-lammps --score c_hop --a 'c_hop < v_swing' --b 'c_hop > 0.8' --leg 4
GOAL_1200 := --rel-error 0.15 --max-legs 4e5
GOAL_700 := --rel-error 0.25 --max-legs 8e5

$(VACANCY_SCRIPTS): $(VACANCY)/%: $(VACANCY_SOURCE)/%
	@tools/require-packages.sh $(VACANCY_PACKAGES)
	@mkdir -p $(@D)
	cp $< $@

# Status 1 may only mean that the budget is spent. The picture marks a result that is not reliable.
$(VACANCY)/%.json: $(VACANCY)/vacancy.in $(BUILD)/bifurcation-lammps
	rm -f $@
	cd $(@D) && $(HOP) vacancy.in --var kelvin=$* $(GOAL_$*) --output $* || test -e $*.json

$(VACANCY)/400.json: $(VACANCY)/vacancy.in $(VACANCY_SOURCE)/hop.plumed $(BUILD)/bifurcation-lammps
	cd $(@D) && $(abspath tools/with-plumed.sh $(BUILD)/plumed $(BUILD)/bifurcation-lammps) vacancy.in \
		--plumed $(VACANCY_SOURCE)/hop.plumed --b 0.75 --var kelvin=400 --rel-error 0.22 --output 400

$(VACANCY)/harmonic.json: $(VACANCY)/vacancy.in $(VACANCY_SOURCE)/harmonic.py
	cd $(@D) && $(PYTHON) -B $(VACANCY_SOURCE)/harmonic.py >$(@F)

$(VACANCY)/brute-force.json: $(VACANCY)/vacancy.in $(VACANCY_SOURCE)/brute_force.py
	cd $(@D) && $(PYTHON) -B $(VACANCY_SOURCE)/brute_force.py vacancy.in 100 >$(@F)

vacancy: $(patsubst %,$(VACANCY)/%.json,harmonic brute-force 1200 700 400)
	$(PYTHON) -B $(VACANCY_SOURCE)/arrhenius.py $(VACANCY) $(BUILD)/vacancy.png

vacancy-plot: $(VACANCY)/vacancy.in
	$(PYTHON) -B $(VACANCY_SOURCE)/arrhenius.py $(VACANCY_SOURCE)/results $(BUILD)/vacancy.png

vacancy-barostat: $(VACANCY_SCRIPTS) $(BUILD)/bifurcation-lammps
	cd $(VACANCY) && $(PYTHON) -B $(VACANCY_SOURCE)/brute_force.py barostat.in 50 cells=2
	cd $(VACANCY) && $(HOP) barostat.in --var cells=2 --rel-error 0.2 --output barostat

vacancy-footprint: $(VACANCY)/vacancy.in $(BUILD)/bifurcation-lammps
	$(PYTHON) -B $(VACANCY_SOURCE)/footprint.py 28 10975 $(HOP) $< --var cells=14 --max-legs 7000

# Two examples of bifurcation-lammps, each beside another method: see docs/lammps.md.
#
# make adatom       the escapes of an adatom on Pt(100), and LAMMPS's hyperdynamics
# make nucleation   crystals in a Lennard-Jones liquid under fix npt, and brute force

.PHONY: adatom nucleation

adatom nucleation: RUN = cd $(BUILD)/$@ &&
adatom nucleation: %: $(BUILD)/bifurcation-lammps
	@tools/require-packages.sh lammps lammps-data
	mkdir -p $(BUILD)/$@ && cp examples-c/engines/$@/*.in $(BUILD)/$@
	$(RUN) ../bifurcation-lammps $(FLAGS_OF_$@)
	$(RUN) lmp -in $(PEER_OF_$@)

FLAGS_OF_adatom := adatom.in --escape 2 --alike --rel-error 0.15
PEER_OF_adatom := hyper.in
FLAGS_OF_nucleation := liquid.in --score v_largest --b 60 --leg 25 --rel-error 0.3
PEER_OF_nucleation := brute_force.in

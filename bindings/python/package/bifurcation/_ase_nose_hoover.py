"""ASE's dynamics of the Nose-Hoover kind. Their thermostats have positions too, but those move nothing."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from ase import constraints

from ._ase_dynamics import SYMMETRIC_STRAINS, UNEVEN_STRESS, VOIGT, Dynamics, Variable, cell_modes
from ._frame import Array


class NoseHooverChainNVT(Dynamics):
    def kt(self) -> float:
        return float(self.md._thermostat._kT)

    def parameters(self) -> list[Any]:
        return [self.kt(), self.md._thermostat._tloop, *(variable.modes for variable in self.variables())]

    def variables(self) -> list[Variable]:
        chain = self.md._thermostat
        return [Variable(chain, "_p_eta", np.diag(np.sqrt(chain._Q)))]

    def obstacles(self) -> Iterator[str]:
        if self.md._thermostat._ndof != self.atoms.get_number_of_degrees_of_freedom():
            yield "the thermostat counted the degrees of freedom before the constraints were set: set those first"

    def take_up(self) -> None:
        self.md._q, self.md._p = self.atoms.get_positions(), self.atoms.get_momenta()


class MTKNPT(NoseHooverChainNVT):
    strains = SYMMETRIC_STRAINS

    def parameters(self) -> list[Any]:
        return [*super().parameters(), self.md._pressure_au, self.md._barostat._ploop]

    def variables(self) -> list[Variable]:
        chain = self.md._barostat
        return [
            *super().variables(),
            Variable(chain, "_p_xi", np.diag(np.sqrt(chain._R))),
            self._cell(chain.W),
        ]

    def _cell(self, mass: float) -> Variable:
        return Variable(self.md, "_p_g", cell_modes(mass, is_isotropic=False))

    def take_up(self) -> None:
        super().take_up()
        self.md._h = np.array(self.atoms.cell)


class MaskedMTKNPT(MTKNPT):
    def _cell(self, mass: float) -> Variable:
        return Variable(self.md, "_p_c", np.sqrt(mass) * np.diag(self.md.mask))


class IsotropicMTKNPT(MTKNPT):
    def _cell(self, mass: float) -> Variable:
        return Variable(self.md, "_p_eps", cell_modes(mass, is_isotropic=True))

    def take_up(self) -> None:
        NoseHooverChainNVT.take_up(self)
        self.md._cell0, self.md._volume0, self.md._eps = (
            np.array(self.atoms.cell),
            self.atoms.get_volume(),
            0.0,
        )


class MelchionnaNPT(Dynamics):
    """Each step needs the last two values of the cell, its rate and the friction.

    A state holds their *bends*: how far the earlier value lies from the tangent at the later. With those it can be reversed,
    and be put under another umbrella. A draw sets them to zero, as ASE does at the first step.
    """

    keeps_forces = True

    def __init__(self, md: Any, is_in_equilibrium: bool) -> None:
        super().__init__(md, is_in_equilibrium)
        is_upper = md._isuppertriangular(self.atoms.cell)
        self._triangle = np.array([strain if is_upper else strain.T for strain in VOIGT])
        self.strains = () if md.pfactor_given is None else list(self._triangle)
        self.h_bend, self.eta_bend, self.zeta_bend = np.zeros((3, 3)), np.zeros((3, 3)), 0.0

    def kt(self) -> float:
        return float(self.md.temperature)

    def parameters(self) -> list[Any]:
        md = self.md
        # The cell's mass is set from the volume at the start, so only the factor that was given can be compared.
        barostat = [md.externalstress, md.pfactor_given, md.mask, md.frac_traceless] if self.strains else []
        return [md.temperature, md.ttime, *barostat]

    def variables(self) -> list[Variable]:
        md, modes = self.md, self._triangle * self.md.mask
        if md.frac_traceless != 1:
            parts = map(md._separatetrace, self._triangle)
            modes = np.array([trace + np.sqrt(md.frac_traceless) * rest for trace, rest in parts])
        return [
            Variable(md, "zeta", np.sqrt([md.tfact / 2])),
            Variable(md, "eta", np.sqrt(md.pfact) * modes),
            Variable(self, "h_bend", np.zeros((1, 3, 3)), sign=1),
            Variable(self, "eta_bend", np.zeros((1, 3, 3))),
            Variable(self, "zeta_bend", np.zeros(1)),
        ]

    def faults(self) -> Iterator[str]:
        if self.atoms.constraints:
            yield "NPT ignores constraints: remove them, or use NoseHooverChainNVT at a fixed cell"
        if not self.md._istriangular(self.atoms.cell):
            yield "NPT needs a triangular cell: use MTKNPT"

    def obstacles(self) -> Iterator[str]:
        md = self.md
        if self.strains:
            is_free = (self._triangle * md.mask).any(axis=(1, 2)) | (md.frac_traceless != 1)
            if len(set(md.externalstress[:3][is_free[:3]])) > 1 or md.externalstress[3:][is_free[3:]].any():
                yield UNEVEN_STRESS
        elif md.eta.any():
            yield "NPT strains the cell at a set rate: leave out set_strain_rate"

    def take_up(self) -> None:
        md = self.md
        md.h = np.array(self.atoms.cell)
        md.inv_h = np.linalg.inv(md.h)
        md.q = self.atoms.positions @ md.inv_h - 0.5
        h, eta, zeta = self._on_tangents()
        md.h_past, md.eta_past, md.zeta_past = h + self.h_bend, eta + self.eta_bend, zeta + self.zeta_bend
        # Its step, solved for the scaled positions before and after, whose difference is the velocity.
        span = 2 * md.dt * self.atoms.get_velocities() @ md.inv_h
        fall = md.dt**2 * (self.atoms.get_forces(md=True) / md.masses) @ md.inv_h
        drag = md.dt * md.h @ (md.eta + md.zeta / 2 * np.eye(3)) @ md.inv_h
        md.q_past = md.q + (fall - span - span @ drag) / 2
        md.q_future, md.initialized = md.q_past + span, 1

    def note_history(self) -> None:
        md = self.md
        if md.initialized:
            h, eta, zeta = self._on_tangents()
            self.h_bend, self.eta_bend, self.zeta_bend = md.h_past - h, md.eta_past - eta, md.zeta_past - zeta

    def _on_tangents(self) -> tuple[Array, Array, float]:
        """The cell, its rate and the friction a step ago, by their present rates of change."""
        md = self.md
        pasts = getattr(md, "h_past", None), getattr(md, "eta_past", None)
        md._initialize_eta_h()
        h, eta, (md.h_past, md.eta_past) = np.array(md.h_past), md.eta_past, pasts
        return h, eta, md.zeta - md.dt * md.tfact * (self.atoms.get_kinetic_energy() - md.desiredEkin)

    def constrain_draw(self, momenta: Array) -> None:
        """Its thermostat counts on a total momentum of zero."""
        constraints.FixCom().adjust_momenta(self.atoms, momenta)

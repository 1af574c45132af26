"""The whole epidemic in time, as differential equations.

The chain of households gives the share who are susceptible. Its members are infected from outside
independently, at a hazard that follows from everyone's stages and from the chance that an edge has
not yet transmitted. Each set of stages is held with those who are yet to enter it, so that it needs
no derivative of theirs.
"""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from scipy import integrate, linalg, sparse
from scipy.sparse.linalg import expm_multiply

from household_abm.distributions.base import Floats
from household_abm.theory.ball.chain import Chain
from household_abm.theory.ball.periods import condensed
from household_abm.theory.ball.setting import ratio
from household_abm.theory.ball.spread import Spread
from household_abm.theory.ball.stages import Stages, stages_of
from household_abm.theory.base import NoTheoryError

STATES = 150_000
_WORK = 2e9
"""States times evaluations of the equations."""
_OVER = 1e-12


class TimeCourse:
    """The equations for households that are each group with these `shares`.

    Args:
        spread: The rates.
        shares: The share of each group.
        seeds: The share of each class who are first cases.
    """

    def __init__(self, spread: Spread, shares: Floats, seeds: Floats) -> None:
        self._spread, classes = spread, spread.classes
        self._chain, stages = _chain_and_stages(spread, shares)
        self._people = shares @ spread.local.groups
        own = [stages[kind] for kind in classes.type_of]
        self.names = np.array([name for one in own for name in one.names])
        """The state of each stage."""
        self._owner = np.arange(len(own)).repeat([len(one.names) for one in own])
        self._first = np.concatenate([one.first for one in own])
        self._flow = linalg.block_diag(*(one.flow for one in own))
        strength = np.concatenate([one.infectivity for one in own])
        self._casual = strength[:, None] * spread.casual[self._owner]
        # By [class of a person, route of their edge, stage of the neighbour]:
        self._along = strength * spread.rates[:, self._owner].transpose(2, 0, 1)
        self._tracing_rules = (classes.reach * self._people)[:, :, self._owner]

        chain = self._chain
        self._home = sparse.csr_array(chain.flow.T)
        self._imports = [
            sparse.csr_array(one.T - sparse.diags_array(chain.susceptible[:, c] * 1.0))
            for c, one in enumerate(chain.imports)
        ]
        hazards = -np.log1p(-np.minimum(seeds, 1 - _OVER))
        seeding = sum(hazard * one for hazard, one in zip(hazards, self._imports, strict=True))
        self._parts = (
            expm_multiply(seeding, chain.start),
            self._first,
            np.broadcast_to(self._first, self._along.shape),
            np.zeros(self._along.shape[:2]),
        )
        self._ends = np.cumsum([part.size for part in self._parts])[:-1]
        self._evaluations = 0

    def _unpack(self, y: Floats) -> list[Floats]:
        parts = zip(np.split(y, self._ends), self._parts, strict=True)
        return [flat.reshape(part.shape) for flat, part in parts]

    def _stages(self, y: Floats) -> tuple[Floats, Floats]:
        """Return the share of each class that is susceptible, and the share in each stage."""
        homes, held, _, _ = self._unpack(y)
        susceptible = ratio(homes @ self._chain.susceptible, self._people)
        return susceptible, held - susceptible[self._owner] * self._first

    def _change(self, time: float, y: Floats) -> Floats:
        self._evaluations += 1
        if self._evaluations * max(len(y), 20_000) > _WORK:
            raise NoTheoryError("the rates differ too much in size for the time course; simulate")
        classes, owner = self._spread.classes, self._owner
        homes, _, edges, transmitted = self._unpack(y)
        susceptible, cases = self._stages(y)
        # The chance that a person's other edges have not transmitted, over that for all of them.
        others = np.ones(transmitted.shape)
        for c, kind in enumerate(classes.type_of):
            for route, distribution in enumerate(classes.setting.degrees[kind]):
                if distribution.mean:
                    plain, excess = distribution.reach(transmitted[c, route : route + 1].clip(0, 1))
                    others[c, route] = (1 - excess[0]) / max(1 - plain[0], _OVER)
        waiting = (susceptible[:, None] * others)[owner][:, classes.back].transpose(1, 2, 0)
        linked = edges - waiting * self._first
        crossing = (self._tracing_rules * self._along * linked).sum(axis=2)
        hazards = (self._people[owner] * cases) @ self._casual
        hazards += (classes.setting.mean_degree[classes.type_of] * others * crossing).sum(axis=1)
        at_home = self._home @ homes
        for hazard, imports in zip(hazards, self._imports, strict=True):
            at_home += hazard * (imports @ homes)
        parts = at_home, cases @ self._flow, linked @ self._flow - self._along * linked, crossing
        return np.concatenate([part.ravel() for part in parts])

    def solve(self, times: Floats) -> tuple[Floats, Floats]:
        """Return the mean household's susceptible by [time, class], and cases by [time, stage]."""
        moving = self._flow.diagonal() < 0

        def over(time: float, y: Floats) -> float:
            return float(np.abs(self._stages(y)[1][moving]).sum() - _OVER)

        over.terminal, over.direction = True, -1  # type: ignore[attr-defined]
        start, self._evaluations = np.concatenate([part.ravel() for part in self._parts]), 0
        states = [start]
        if times[-1] > 0:
            found = integrate.solve_ivp(
                self._change,
                (0, times[-1]),
                start,
                t_eval=times,
                events=over,
                rtol=1e-7,
                atol=1e-13,
            )
            states = [*np.transpose(found.y), *found.y_events[0]]
        rows = [self._stages(states[min(at, len(states) - 1)]) for at in range(len(times))]
        susceptible, cases = (np.array(side).clip(0, 1) for side in zip(*rows, strict=True))
        return susceptible * self._people, cases * self._people[self._owner]


def _chain_and_stages(spread: Spread, shares: Floats) -> tuple[Chain, Sequence[Stages]]:
    """Return the chain and all the stages, with as many levels of infectivity as fit."""
    courses = spread.classes.setting.courses

    def build(levels: int, most: int) -> tuple[Chain, Sequence[Stages]]:
        own = [(one, condensed(one.factors, levels)) for one in courses]
        whole = [stages_of(one.states, factors) for one, factors in own]
        active = [stages_of(one.active, factors) for one, factors in own]
        return Chain(spread.local, shares, active, most), whole

    for levels in (12, 6, 4) if any(len(one.factors.times) > 3 for one in courses) else ():
        with suppress(NoTheoryError):
            return build(levels, STATES // 5)
    return build(3, STATES)

"""Constraints that are too many to list, which SCIP adds as its solutions break them."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pyscipopt import Conshdlr, Model, Variable
from pyscipopt.scip import PY_SCIP_RESULT as SCIP_RESULT

Values = NDArray[np.float64]

_BREACH = 2e-6
"""Just above SCIP's own tolerance, or it would be given the same cut for ever."""
_WORTH_ADDING = 1e-3


class Cut(NamedTuple):
    """The variables at ``columns``, times ``weights``, sum to at most ``limit``."""

    columns: NDArray[np.intp]
    weights: Values
    limit: float


Finder = Callable[[Values, bool], Iterable[Cut]]
"""Takes the variables' values, and whether a slow and thorough look is worth it. Gives valid cuts.

Where whole-numbered values break the constraint, one of the cuts must show it, thorough or not.
"""


def add_lazy_cuts(model: Model, name: str, variables: Sequence[Variable], find: Finder) -> None:
    """``name`` must be new to the model."""
    # Symmetry and independent components would be judged by the listed constraints alone.
    model.setParam("misc/usesymmetry", 0)
    model.setParam("constraints/components/maxprerounds", 0)
    model.setParam("constraints/components/propfreq", -1)
    # Negative priorities put these after integrality, and the last puts the check after the linear rows'.
    model.includeConshdlr(
        _Handler(variables, find),
        name,
        "lazy cuts",
        sepapriority=100,
        sepafreq=1,
        enfopriority=-2_500_000,
        chckpriority=-5_000_000,
        needscons=False,
    )


class _Handler(Conshdlr):
    def __init__(self, variables: Sequence[Variable], find: Finder) -> None:
        self._variables, self._find = list(variables), find

    def conscheck(self, constraints: Any, solution: Any, *_: Any) -> dict[str, Any]:
        broken = self._broken(self._values(solution), _BREACH)
        return {"result": SCIP_RESULT.INFEASIBLE if broken else SCIP_RESULT.FEASIBLE}

    def consenfops(self, *_: Any) -> dict[str, Any]:
        broken = self._broken(self._values(None), _BREACH)
        return {"result": SCIP_RESULT.SOLVELP if broken else SCIP_RESULT.FEASIBLE}

    def consenfolp(self, *_: Any) -> dict[str, Any]:
        cuts = self._broken(self._values(None), _BREACH)
        return {"result": self._add(cuts, force=True) if cuts else SCIP_RESULT.FEASIBLE}

    def conssepalp(self, *_: Any) -> dict[str, Any]:
        values = self._values(None)
        cuts = self._broken(values, _WORTH_ADDING)
        if not cuts and self.model.getDepth() == 0:
            cuts = self._broken(values, _WORTH_ADDING, thorough=True)
        return {"result": self._add(cuts, force=False) if cuts else SCIP_RESULT.DIDNOTFIND}

    def conslock(self, constraint: Any, locktype: Any, nlockspos: Any, nlocksneg: Any) -> None:
        locks = nlockspos + nlocksneg
        for variable in self._variables:
            self.model.addVarLocksType(variable, locktype, locks, locks)

    def _values(self, solution: Any) -> Values:
        if solution is None:
            return np.array([self.model.getSolVal(None, variable) for variable in self._variables])
        return np.array([solution[variable] for variable in self._variables])

    def _broken(self, values: Values, margin: float, *, thorough: bool = False) -> list[Cut]:
        return [
            cut
            for cut in self._find(values, thorough)
            if values[cut.columns] @ cut.weights - cut.limit > max(margin, _BREACH * abs(cut.limit))
        ]

    def _add(self, cuts: list[Cut], *, force: bool) -> Any:
        model, is_cut_off = self.model, False
        for cut in cuts:
            row = model.createEmptyRowUnspec("lazy", lhs=None, rhs=cut.limit, local=False)
            model.cacheRowExtensions(row)
            for column, weight in zip(cut.columns.tolist(), cut.weights.tolist(), strict=True):
                model.addVarToRow(row, self._variables[column], weight)
            model.flushRowExtensions(row)
            is_cut_off |= bool(model.addCut(row, forcecut=force))
            model.addPoolCut(row)
            model.releaseRow(row)
        return SCIP_RESULT.CUTOFF if is_cut_off else SCIP_RESULT.SEPARATED

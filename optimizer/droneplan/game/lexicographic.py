"""Make the largest of many linear terms as small as can be, then the next largest, and so on."""

import highspy
import numpy as np

from droneplan.game.coalitions import Floats
from droneplan.model.errors import PlanningError

_NEGLIGIBLE = 1e-9
_TOLERANCES = (1e-7, 1e-5, 1e-3, 1e-1)


class LexicographicMinimax:
    """Chooses amounts that sum to ``total``, none below ``least``.

    Only a term with a positive dual value is held at its level, because only that is tight in *every*
    optimum. Holding all that are tight at one vertex is the usual mistake on degenerate games (Guajardo
    and Jörnsten, 2015). Terms that the held ones determine are dropped, so each round gains a dimension.
    """

    def __init__(self, size: int, total: float, least: float) -> None:
        self.amounts: Floats = np.full(size, total / size)
        self._size = size
        self._held: Floats = np.full((1, size), size**-0.5)
        self._lp = highspy.Highs()  # type: ignore[no-untyped-call]
        self._lp.setOptionValue("output_flag", False)
        self._lp.setOptionValue("presolve", "off")
        self._lp.addVars(size + 1, np.append(np.full(size, least), -np.inf), np.full(size + 1, np.inf))
        self._lp.changeColCost(size, 1.0)
        self._add(np.ones((1, size)), 0.0, np.array([total]), np.array([total]))

    def require(self, rows: Floats, at_least: Floats) -> None:
        self._add(rows, 0.0, at_least, np.full(len(rows), np.inf))

    def minimise(self, rows: Floats, targets: Floats) -> None:
        """Minimise the shortfalls ``targets - rows @ amounts``, largest first, within earlier choices."""
        numbers = self._add(rows, 1.0, targets, np.full(len(rows), np.inf))
        is_open = np.ones(len(rows), dtype=bool)
        directions = rows / np.linalg.norm(rows, axis=1, keepdims=True)
        tight = ~is_open
        while True:
            spanned = np.linalg.norm(self._beyond_held(directions), axis=1) < _NEGLIGIBLE
            determined = is_open & (tight | spanned)
            for number in numbers[determined].tolist():
                self._lp.changeRowBounds(number, -np.inf, np.inf)
            is_open &= ~determined
            if not is_open.any():
                return
            duals = self._solve()[numbers]
            tight = is_open & (duals >= min(_NEGLIGIBLE, duals[is_open].max()))
            for row in directions[tight]:
                self._hold(row)

    def _solve(self) -> Floats:
        # Held values carry the noise of earlier rounds, which in a badly scaled game can pass the tolerance.
        for tolerance in _TOLERANCES:
            self._lp.setOptionValue("primal_feasibility_tolerance", tolerance)
            self._lp.run()
            if self._lp.getModelStatus() == highspy.HighsModelStatus.kOptimal:
                break
            self._lp.clearSolver()
        else:
            raise PlanningError("This game's amounts differ too much in size for this rule. Try another.")
        solution = self._lp.getSolution()
        self.amounts = np.array(solution.col_value[: self._size])
        return np.array([abs(dual) for dual in solution.row_dual])

    def _hold(self, row: Floats) -> None:
        # One pass of Gram-Schmidt loses orthogonality on a row that is nearly spanned. Two do not.
        direction = self._beyond_held(self._beyond_held(row))
        if (length := np.linalg.norm(direction)) >= _NEGLIGIBLE:
            self._held = np.vstack([self._held, direction / length])
            value = np.array([row @ self.amounts])
            self._add(row[None], 0.0, value, value)

    def _beyond_held(self, rows: Floats) -> Floats:
        return rows - rows @ self._held.T @ self._held

    def _add(self, rows: Floats, shortfall: float, lower: Floats, upper: Floats) -> np.ndarray:
        first = self._lp.getNumRow()
        matrix = np.column_stack([rows, np.full(len(rows), shortfall)])
        row, column = np.nonzero(matrix)
        starts = np.searchsorted(row, np.arange(len(rows))).astype(np.int32)
        self._lp.addRows(
            len(rows), lower, upper, len(row), starts, column.astype(np.int32), matrix[row, column]
        )
        return np.arange(first, first + len(rows), dtype=np.int32)

"""Share one time limit among the solves of many coalitions."""

from collections.abc import Collection, Iterable, Mapping

from droneplan.game.book import Book
from droneplan.game.coalitions import singles
from droneplan.game.crew import Crew
from droneplan.game.jobs import Job
from droneplan.search.budget import Budget

_JOINT_PART = 0.5
"""The plan that will be flown gets at least this much time for each second that all others get."""
_ALONE_PART = 0.15
"""The same for the costs alone, which cap the shares and which each operator checks for itself."""
_SLACK_PART = 0.3
_GIVE_UP_AFTER_S = 3.0
_WORTH_A_RETRY = 1.5


class Schedule:
    """With ``may_stall``, searches end once they stop improving, and time left over is not used."""

    def __init__(self, book: Book, crew: Crew, budget: Budget, *, may_stall: bool) -> None:
        self.book = book
        self.budget = budget
        self.skipped: set[int] = set()
        """The coalitions that there was no time for."""
        self.lost = 0
        self._crew = crew
        self._may_stall = may_stall
        self._cut_short: dict[int, float] = {}

    def solve(
        self,
        groups: Collection[int],
        others: Iterable[int],
        fraction: float,
        step: str = "Planning coalitions",
    ) -> None:
        """Solve each group and its members alone, come what may, and then the others while time lasts."""
        solved = self.book.seconds
        alone = [single for group in groups for single in singles(group) if single not in solved]
        joint = [group for group in groups if group not in alone and group not in solved]
        rest = sorted(set(others) - {*alone, *joint, *solved}, key=lambda c: (c.bit_count(), c))
        weights = {coalition: self._weight(coalition) for coalition in (*alone, *joint, *rest)}
        for favoured, part in ((alone, _ALONE_PART), (joint, _JOINT_PART)):
            own = sum(weights[coalition] for coalition in favoured)
            for coalition in favoured:
                weights[coalition] *= max(1.0, part * (sum(map(self._weight, rest)) + own) / own)
        self._run(weights, {*alone, *joint}, self.budget.portion(fraction), step)
        self.skipped = {*self.skipped, *rest} - solved.keys()
        self.book.close(rest)

    def retry(self, groups: Collection[int]) -> None:
        """Give the time left over to the solves that were cut short, if it is more than they had."""
        had_s = {coalition: s for coalition, s in self._cut_short.items() if self.book.gap(coalition)}
        left_s = self.budget.left_s
        spare_s = left_s * self._crew.size
        weights = {}
        for coalition in sorted(had_s, key=lambda c: (c not in groups, c.bit_count() > 1, -self.book.gap(c))):
            if (needed_s := _WORTH_A_RETRY * had_s[coalition]) < min(left_s, spare_s):
                weights[coalition] = max(needed_s, 1e-3)
                spare_s -= needed_s
        self._run(weights, (), self.budget, "Improving coalitions")
        self.book.close()

    def _weight(self, coalition: int) -> float:
        return float((5 + self.book.orders_of(coalition)) ** 1.5)

    def _run(self, weights: Mapping[int, float], needed: Collection[int], budget: Budget, step: str) -> None:
        book, crew = self.book, self._crew
        queue = list(weights)
        granted_s: dict[int, float] = {}
        due_s: dict[int, float] = {}
        used_s = used_weight = 0.0
        while queue or crew.at_work:
            budget.report(step, len(weights) - len(queue) - len(crew.at_work), len(weights))
            if budget.is_spent:
                queue = [coalition for coalition in queue if coalition in needed]
            while crew.has_room and (coalition := self._next(queue, needed)):
                booked_s = sum(max(0.0, due_s[other] - budget.elapsed_s) for other in crew.at_work)
                pool_s = max(0.0, budget.left_s * crew.size - booked_s)
                to_come = sum(weights[other] for other in queue)
                seconds = pool_s * weights[coalition] / to_come
                if used_weight:
                    # Most exact solves end early and a few need long, so lend what the rest will not use.
                    seconds += _SLACK_PART * max(0.0, pool_s - seconds - to_come * used_s / used_weight)
                granted_s[coalition] = min(seconds, budget.left_s)
                due_s[coalition] = budget.elapsed_s + granted_s[coalition]
                queue.remove(coalition)
                crew.start(coalition, self._job(coalition, granted_s[coalition]))
            late = self.budget.elapsed_s > (self.budget.time_limit_s or 0) + _GIVE_UP_AFTER_S
            for coalition, solution in crew.collect(len(queue), give_up=late):
                if solution is None:
                    self.lost += 1
                    queue.insert(0, coalition)
                    continue
                book.record(coalition, solution)
                used_s += solution.seconds
                used_weight += weights[coalition]
                if solution.seconds >= 0.9 * granted_s[coalition]:
                    self._cut_short[coalition] = granted_s[coalition]
                else:
                    self._cut_short.pop(coalition, None)
        if weights:
            budget.report(step, len(weights), len(weights))

    def _next(self, queue: list[int], needed: Collection[int]) -> int | None:
        """A group waits for its members' own plans, so that it starts from the same hint on every run."""
        for coalition in queue:
            members = singles(coalition)
            if coalition not in needed or len(members) == 1 or all(m in self.book.seconds for m in members):
                return coalition
        return None

    def _job(self, coalition: int, seconds: float) -> Job:
        book = self.book
        # A second search from the same seed would only repeat the first.
        seed = (self.budget.seed + (coalition in book.seconds)) % 2**31
        return Job(
            book.problem_of(coalition), book.planner, seconds, self._may_stall, seed, book.hints(coalition)
        )

"""Share one time limit among the solves of many coalitions."""

from collections.abc import Collection, Iterable, Mapping

from droneplan.game.cache import PlanCache
from droneplan.game.coalitions import singles
from droneplan.game.jobs import Job
from droneplan.game.workers import WorkerPool
from droneplan.model.solution import Solution
from droneplan.search.budget import Budget

_JOINT_PART = 0.5
"""The plan that will be flown gets at least this much time for each second that the smaller ones get."""
_ALONE_PART = 0.4
"""The same for the costs alone, which cap the shares and which each operator checks for itself.

Small ones are soon proven, and give back what they do not need.
"""
_SLACK_PART = 0.3
_GIVE_UP_AFTER_S = 3.0
_WORTH_A_RETRY = 1.2
_SHORTEST_RETRY_S = 0.05


class Schedule:
    """With ``may_stall``, searches end once they stop improving, and time left over is not used."""

    def __init__(self, cache: PlanCache, pool: WorkerPool, budget: Budget, *, may_stall: bool) -> None:
        self.cache = cache
        self.budget = budget
        self.skipped: set[int] = set()
        """The coalitions that there was no time for."""
        self.lost = 0
        self._pool = pool
        self._may_stall = may_stall
        self._granted_s: dict[int, float] = {}
        self._due_s: dict[int, float] = {}
        self._cut_short: set[int] = set()

    def solve(
        self,
        groups: Collection[int],
        others: Iterable[int],
        fraction: float,
        step: str = "Planning coalitions",
    ) -> None:
        """Solve each group and its members alone, come what may, and then the others while time lasts.

        They share ``fraction`` of the time left, and go on past it while any is still without a plan.
        """
        solved = self.cache.seconds
        alone = [single for group in groups for single in singles(group) if single not in solved]
        joint = [group for group in groups if group not in alone and group not in solved]
        rest = sorted(set(others) - {*alone, *joint, *solved}, key=lambda mask: (mask.bit_count(), mask))
        weights = {mask: float((5 + self.cache.orders_of(mask)) ** 1.5) for mask in (*alone, *joint, *rest)}
        for favoured, part in ((alone, _ALONE_PART), (joint, _JOINT_PART)):
            own = sum(weights[coalition] for coalition in favoured)
            least = part * (sum(weights.values()) - own)
            for coalition in favoured:
                weights[coalition] *= max(1.0, least / own)
        self._run(weights, {*alone, *joint}, fraction, step)
        self.skipped = {*self.skipped, *rest} - solved.keys()
        self.cache.close(rest)

    def retry(self) -> None:
        """Give the time left over to the solves that were cut short, if it is more than they had."""
        self.cache.close()
        left_s = self.budget.left_s
        self._run(self._retries(left_s, left_s * self._pool.size), (), 1.0, "Improving coalitions")
        self.cache.close()

    def _retries(self, longest_s: float, spare_s: float) -> dict[int, float]:
        """As many as fit, with the seconds that each needs: the groups, the costs alone, the widest gaps."""
        cache, chosen = self.cache, {}
        unproven = [coalition for coalition in self._cut_short if cache.gap(coalition)]
        for coalition in sorted(
            unproven, key=lambda c: (c not in cache.groups, c.bit_count() > 1, -cache.gap(c))
        ):
            needed_s = max(_SHORTEST_RETRY_S, _WORTH_A_RETRY * self._granted_s[coalition])
            if needed_s < min(longest_s, spare_s):
                chosen[coalition] = needed_s
                spare_s -= needed_s
        return chosen

    def _run(self, weights: Mapping[int, float], needed: Collection[int], fraction: float, step: str) -> None:
        pool, queue, budget = self._pool, list(weights), self.budget.portion(fraction)
        used_s = used_weight = 0.0
        while queue or pool.at_work:
            budget.report(step, max(0, len(weights) - len(queue) - len(pool.at_work)), len(weights))
            if self.budget.is_spent:
                queue = [coalition for coalition in queue if coalition in needed]
            elif budget.is_spent:
                budget = self.budget.portion(fraction)
            while pool.has_room and (coalition := self._next(queue, needed)):
                pool_s = max(0.0, budget.left_s * pool.size - sum(self._booked_s()))
                to_come = sum(weights[other] for other in queue)
                seconds = pool_s * weights[coalition] / to_come
                if used_weight:
                    # Most exact solves end early and a few need long, so lend what the rest will not use.
                    seconds += _SLACK_PART * max(0.0, pool_s - seconds - to_come * used_s / used_weight)
                queue.remove(coalition)
                self._start(coalition, min(seconds, budget.left_s))
            if not queue and pool.has_room:
                self._retry_meanwhile()
            is_late = self.budget.elapsed_s > (self.budget.time_limit_s or 0) + _GIVE_UP_AFTER_S
            for coalition, solution in pool.collect(len(queue), give_up=is_late):
                if solution is not None:
                    self._finish(coalition, solution)
                    used_s += solution.seconds
                    used_weight += weights.get(coalition, 0)
                elif coalition in weights:
                    self.lost += 1
                    queue.insert(0, coalition)
        if weights:
            budget.report(step, len(weights), len(weights))

    def _next(self, queue: list[int], needed: Collection[int]) -> int | None:
        """A group waits for its members' own plans, so that it starts from the same hint on every run."""
        for coalition in queue:
            members = singles(coalition)
            if coalition not in needed or len(members) == 1 or all(m in self.cache.seconds for m in members):
                return coalition
        return None

    def _retry_meanwhile(self) -> None:
        """Keep a core busy that would only wait for a long solve, such as the joint plan's."""
        wait_s = max(self._booked_s(), default=0.0)
        if retries := self._retries(wait_s, wait_s):
            first = next(iter(retries))
            self._start(first, wait_s * retries[first] / sum(retries.values()))

    def _booked_s(self) -> list[float]:
        return [max(0.0, self._due_s[coalition] - self.budget.elapsed_s) for coalition in self._pool.at_work]

    def _start(self, coalition: int, seconds: float) -> None:
        cache = self.cache
        self._cut_short.discard(coalition)
        self._granted_s[coalition], self._due_s[coalition] = seconds, self.budget.elapsed_s + seconds
        # A second search from the same seed would only repeat the first.
        seed = (self.budget.seed + (coalition in cache.seconds)) % 2**31
        job = Job(
            cache.problem_to_search(coalition),
            cache.planner,
            seconds,
            self._may_stall,
            seed,
            cache.hints(coalition),
        )
        self._pool.start(coalition, job)

    def _finish(self, coalition: int, solution: Solution) -> None:
        self.cache.record(coalition, solution)
        if solution.seconds >= 0.9 * self._granted_s[coalition]:
            self._cut_short.add(coalition)

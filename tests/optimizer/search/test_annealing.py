import math

import numpy as np
import pytest

from droneplan.search.annealing import Cooling, anneal, batches
from droneplan.search.budget import Budget
from droneplan.search.compiled import entry_kernel, inner_kernel
from droneplan.search.rng import below, new_rng, uniform
from droneplan.search.ruin import draw_string, enqueue, removes


@entry_kernel
def fill(rng, numbers):
    for index in range(len(numbers)):
        numbers[index] = uniform(rng)


@inner_kernel
def climb(step, tally, rng, threshold):
    return step


@inner_kernel
def count_accepted(step, tally):
    tally[0] += 1


@inner_kernel
def count_rejected(step, tally):
    tally[1] += 1


@entry_kernel
def climb_steps(step, tally, cooling, rng, halt):
    anneal(step, tally, cooling, rng, halt, climb, count_accepted, count_rejected)


@entry_kernel
def mark_strings(rng, marks, position, longest, split_probability):
    for row in range(len(marks)):
        string = draw_string(rng, position, marks.shape[1], longest, split_probability)
        for at in range(string.start, string.end):
            marks[row, at] = removes(string, at)


@entry_kernel
def queue_at_random(rng, queue, keys):
    for count in range(len(queue)):
        order = below(rng, 100)
        enqueue(queue, keys, count, order, -float(order))


def test_the_generator_gives_the_reference_stream_of_splitmix64():
    numbers = np.empty(3)
    fill(new_rng(1234567), numbers)
    reference = [6457827717110365317, 3203168211198807973, 9817491932198370423]
    assert numbers.tolist() == [(bits >> 11) / 2**53 for bits in reference]


def test_a_worse_move_is_accepted_as_often_as_the_metropolis_rule_says_while_cooling():
    tally, moves = np.zeros(2, np.int64), 100_000
    climb_steps(1.0, tally, Cooling(4.0, 0.25, moves), new_rng(0), np.zeros(1, bool))
    assert tally.sum() == moves
    assert tally[0] == pytest.approx(np.exp(-1 / np.geomspace(4, 0.25, moves)).sum(), rel=0.02)


def test_a_halted_search_makes_no_move():
    tally = np.zeros(2, np.int64)
    climb_steps(1.0, tally, Cooling(1.0, 1.0, 10), new_rng(0), np.ones(1, bool))
    assert not tally.any()


def test_with_time_to_spare_the_batches_follow_the_count_of_moves():
    parts = list(batches(Cooling(32.0, 1.0, 5), 2, Budget(1000)))
    assert np.allclose(parts, [(32, 8, 2), (8, 2, 2), (2, 1, 1)])


def test_when_time_is_short_the_batches_still_cool_before_it_ends():
    now = [0.0]
    temperatures = []
    for part in batches(Cooling(100.0, 1.0, 10**9), 1, Budget(100, clock=lambda: now[0])):
        temperatures.append(part.hot)
        now[0] += 1
    assert len(temperatures) == 100
    assert math.isclose(temperatures[-1], 1, rel_tol=0.1)


@pytest.mark.parametrize("position", [0, 3, 6])
def test_every_unsplit_string_through_a_stop_is_drawn_and_no_other(position):
    marks = np.zeros((500, 7), bool)
    mark_strings(new_rng(0), marks, position, 3, 0.0)
    spans = [tuple(range(start, start + n)) for n in (1, 2, 3) for start in range(8 - n)]
    assert {tuple(np.flatnonzero(row)) for row in marks} == {span for span in spans if position in span}


def test_a_split_string_leaves_one_run_of_stops_in_its_middle():
    marks = np.zeros((500, 9), bool)
    mark_strings(new_rng(0), marks, 4, 3, 1.0)
    assert set(marks.sum(axis=1)) == {1, 2, 3}
    assert {int((np.diff(np.flatnonzero(row)) > 1).sum()) for row in marks} == {0, 1}


def test_the_queue_is_sorted_by_key():
    queue = np.empty(20, np.int64)
    queue_at_random(new_rng(0), queue, np.empty(20))
    assert queue.tolist() == sorted(queue.tolist(), reverse=True)
    assert len(set(queue)) > 10

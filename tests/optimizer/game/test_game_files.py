import json

import pytest

from droneplan.files.games import read_game
from droneplan.game import divide_file, split_json
from droneplan.model.errors import InputError

PAIR = {"kind": "cost", "players": ["B", "A"], "coalitions": {"A": 10, "B": 4.5, "A, B": 12.5}}


def read(tmp_path, document):
    (tmp_path / "game.json").write_text(json.dumps(document))
    return read_game(tmp_path / "game.json")


def divided(tmp_path, document, **options):
    stated = read(tmp_path, document)
    return split_json(divide_file(stated, **options), stated.kind)


def test_players_keep_their_order_and_coalitions_are_named_in_sorted_order(tmp_path):
    document = divided(tmp_path, PAIR)
    assert [(line["operator"], line["share"]) for line in document["operators"]] == [("B", 3.5), ("A", 9)]
    assert document["coalitions"] == {"A": 10, "B": 4.5, "A,B": 12.5}


def test_a_game_of_gain_keeps_its_signs(tmp_path):
    worth = {"1": 0, "2": 0, "3": 0, "1,2": 0, "1,3": 0, "2,3": 100, "1,2,3": 200}
    document = divided(tmp_path, {"kind": "value", "coalitions": worth}, rule="nucleolus")
    # The Talmud's division of an estate of 200 among claims of 100, 200 and 300.
    assert [(line["share"], line["saving"]) for line in document["operators"]] == [
        (50, 50),
        (75, 75),
        (75, 75),
    ]
    assert (document["coalitions"], document["in_core"]) == (worth, True)


def test_the_output_of_a_split_is_a_game_file(tmp_path):
    document = divided(tmp_path, PAIR | {"players": ["A", "B"]})
    assert divided(tmp_path, document) == document


def test_a_game_that_loses_by_joining_says_so(tmp_path):
    document = divided(tmp_path, {"kind": "cost", "coalitions": {"A": 1, "B": 3, "A,B": 6}}, rule="nucleolus")
    assert [line["share"] for line in document["operators"]] == [2, 4]
    assert (document["in_core"], "worse together" in document["notes"][0]) == (False, True)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"kind": "profit"}, '"kind" must be'),
        ({"kind": ["cost"]}, '"kind" must be'),
        ({"format": 2}, "Upgrade Dronepool"),
        ({"coalitions": []}, "'coalitions' must be an object"),
        ({"coalitions": {"A": 1, "B": 1}}, "lacks the coalition 'B,A'"),
        ({"coalitions": {"A": 1, "C": 1}}, "coalition 'C': 'C' is not one of the players"),
        ({"coalitions": {"A,A": 1}}, "named twice"),
        ({"coalitions": {"A,B": 1, "B,A": 1}}, "listed already"),
        ({"coalitions": {"A": "1"}}, "coalition 'A': its cost must be a number"),
        ({"coalitions": {"A": True}}, "must be a number"),
        ({"coalitions": {"A": 1e300}}, "must be a number"),
        ({"coalitions": {"": 1}}, "empty coalition"),
        ({"players": ["A", "A"]}, "lists a player twice"),
        ({"players": ["A,B"]}, "without a comma"),
        ({"players": ["A\x1b"]}, "control character"),
        ({"players": list(range(17))}, "17 players, and a game takes 1 to 16"),
    ],
)
def test_a_faulty_game_is_refused_with_its_file_and_fault(tmp_path, changes, message):
    with pytest.raises(InputError, match=f"game.json.*{message}"):
        read(tmp_path, PAIR | changes)


def test_the_dual_rule_says_why_a_game_file_will_not_do(tmp_path):
    with pytest.raises(InputError, match="needs a scenario"):
        divided(tmp_path, PAIR, rule="dual")

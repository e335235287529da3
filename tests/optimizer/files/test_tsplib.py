from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from droneplan.files.tsplib import read_tsplib
from droneplan.model.errors import InputError

TRIANGLE = (
    "NAME : triangle\nCOMMENT : Three towns\nTYPE : TSP\nDIMENSION : 3\nEDGE_WEIGHT_TYPE : EUC_2D\n"
    "NODE_COORD_SECTION\n1 0 0\n2 2.5 0\n3 0 3.03e+01\nEOF\n"
)
SQUARE = [[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]


def explicit(layout, weights):
    header = f"DIMENSION: 4\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {layout}\n"
    return f"{header}EDGE_WEIGHT_SECTION\n{weights}"


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("tsplib") / "towns.tsp"

    def read(content):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_tsplib(path)

    return read


@pytest.mark.parametrize(
    ("metric", "sides"),
    [
        ("EUC_2D", [3, 30, 30]),
        ("CEIL_2D", [3, 31, 31]),
        ("ATT", [1, 10, 10]),
        ("MAN_2D", [3, 30, 33]),
        ("MAX_2D", [3, 30, 30]),
    ],
)
def test_each_metric_rounds_as_the_format_says(read, metric, sides):
    lengths = read(TRIANGLE.replace("EUC_2D", metric)).lengths
    assert [lengths[0, 1], lengths[0, 2], lengths[2, 1]] == sides


def test_geo_coordinates_are_degrees_and_minutes(read):
    # A degree of the format's globe is 111.32 km, and it adds one before it truncates.
    found = read("DIMENSION: 3\nEDGE_WEIGHT_TYPE: GEO\nNODE_COORD_SECTION\n1 0 0\n2 1.30 0\n3 0 -0.30\n")
    assert found.lengths[0].tolist() == [0, 167, 56]


@pytest.mark.parametrize(
    ("layout", "weights"),
    [
        ("FULL_MATRIX", "9 1 2 3 1 9 4 5\n2 4 9 6 3 5 6 9"),
        ("UPPER_ROW", "1 2 3\n4 5\n6"),
        ("LOWER_ROW", "1 2 4 3 5 6"),
        ("UPPER_COL", "1 2 4 3 5 6"),
        ("LOWER_COL", "1 2 3 4 5 6"),
        ("UPPER_DIAG_ROW", "0 1 2 3 0 4 5 0 6 0"),
        ("LOWER_DIAG_ROW", "0 1 0 2 4 0 3 5 6 0"),
        ("UPPER_DIAG_COL", "0 1 0 2 4 0 3 5 6 0"),
        ("LOWER_DIAG_COL", "0 1 2 3 0 4 5 0 6 0"),
    ],
)
def test_every_layout_gives_the_same_matrix(read, layout, weights):
    assert read(explicit(layout, weights)).lengths.tolist() == SQUARE


@pytest.mark.parametrize(
    "content",
    [
        TRIANGLE.replace("\n", "\r\n").encode("utf-16"),
        TRIANGLE.lower().replace(" : ", ":").replace(" ", "\t").replace("\n", " \n\n"),
        TRIANGLE.replace("1 0 0\n", "").replace("EOF", "1 0 0"),
        TRIANGLE.replace("TSP", "TSP (a remark)") + "anything after the end",
    ],
)
def test_the_way_a_file_was_saved_changes_nothing(read, content):
    found = read(content)
    assert (found.ids, found.lengths[0].tolist()) == (["1", "2", "3"], [0, 3, 30])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("order,lat,lon\n", "neither a scenario folder nor a TSPLIB file"),
        (TRIANGLE.replace("TSP", "ATSP"), "only TSP"),
        (TRIANGLE.replace(": 3", ": 4"), "DIMENSION 4, but its NODE_COORD_SECTION lists 3"),
        (TRIANGLE.replace(": 3", ": 5001"), "limit is 5,000"),
        (TRIANGLE.replace("EUC_2D", "XRAY1"), "must be one of EUC_2D"),
        (TRIANGLE.replace("2 2.5", "1 2.5"), "line 8: the node number 1 is used twice"),
        (TRIANGLE.replace("2.5", "2,5"), "line 8: '2,5' is not a number"),
        (TRIANGLE.replace("2.5", "1e99"), "line 8: '1e99' is not a number of at most"),
        (TRIANGLE.replace("2.5 0", "2.5"), "line 8: a node needs"),
        (TRIANGLE.replace("EOF", "FIXED_EDGES_SECTION\n1 2\n-1"), "FIXED_EDGES_SECTION has no place"),
        (explicit("UPPER_ROW", "1 2 3 4 5"), "lists 5 lengths"),
        (explicit("UPPER_ROW", "1 2 3 4 5 -6"), "negative or not whole"),
        (explicit("FULL_MATRIX", " ".join(map(str, range(16)))), "node 1 to 2 differs from the way back"),
    ],
)
def test_a_fault_is_named(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@settings(max_examples=200)
@given(
    st.sampled_from([TRIANGLE, TRIANGLE.replace("EUC_2D", "GEO"), explicit("LOWER_ROW", "1 2 4\n3 5 6")]),
    st.data(),
)
def test_a_damaged_file_is_read_or_refused_and_never_crashes(read, text, data):
    junk = st.sampled_from([b"nan", b"1e999", b"-", b"9" * 5000, b"\n", b" ", b":", b"_SECTION"]) | st.binary(
        max_size=3
    )
    content = text.encode()
    for _ in range(data.draw(st.integers(1, 3))):
        at = data.draw(st.integers(0, len(content)))
        content = content[:at] + data.draw(junk) + content[at + data.draw(st.integers(0, 3)) :]
    with suppress(InputError):
        ids, places, lengths = read(content)
        assert (places.shape, lengths.shape) == ((len(ids), 2), (len(ids), len(ids)))
        assert (lengths == lengths.T).all()
        assert lengths.min() == 0

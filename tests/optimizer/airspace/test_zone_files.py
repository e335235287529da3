"""Zone files in each format, with the quirks of published ones."""

import json
import math
from datetime import datetime

import pytest
import shapely
from pyproj import Geod

from droneplan.files.airspace import read_airspace
from droneplan.files.scenario import read_scenario
from droneplan.model import limits
from droneplan.model.errors import InputError
from droneplan.model.geometry import LatLon, Point
from droneplan.model.problem import Terms
from droneplan.model.projection import Grid
from droneplan.model.warnings import collect_warnings
from support.scenarios import write_scenario

ORIGIN = LatLon(52.0, 5.0)


def ring(lon=5.0, lat=52.0, half=0.005):
    return [[lon + half * x, lat + half * y] for x, y in ((-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1))]


def polygon(*rings):
    return {"type": "Polygon", "coordinates": list(rings or [ring()])}


def ed269(shape=None, limits=(), **said):
    volume = {"uomDimensions": "M", "lowerVerticalReference": "AGL", **dict(limits)}
    geometry = [{**volume, "horizontalProjection": shape or polygon()}]
    return {"identifier": "Z1", "type": "COMMON", "restriction": "CONDITIONAL", "geometry": geometry, **said}


def feature(shape=None, **said):
    return {"type": "Feature", "geometry": shape or polygon(), "properties": said}


@pytest.fixture
def read(tmp_path):
    def read(document, origin=ORIGIN, permitted=()):
        path = tmp_path / "zones.json"
        path.write_text(json.dumps(document), encoding="utf-8-sig")
        with collect_warnings() as read.warnings:
            return read_airspace(path, origin, [Point(0, 0)], 10_000, permitted).zones

    return read


def land(zones):
    return shapely.union_all([shapely.make_valid(shapely.Polygon(z.shell, z.holes)) for z in zones])


@pytest.mark.parametrize(
    "document",
    [
        [ed269()],
        ed269(),
        {"features": [ed269(restriction="REQ_AUTHORISATION")]},
        {"UASZoneList": [ed269(limits={"lowerLimit": "0", "upperLimit": None})]},
        {"type": "FeatureCollection", "features": [feature(identifier="Z1", type="REQ_AUTHORIZATION")]},
        feature(UASZone={"identifier": "Z1", "type": "CONDITIONAL"}, verticalLayer={"lower": 0, "UOM": ""}),
        feature({"type": "GeometryCollection", "geometries": [polygon()]}, name=[{"text": "Z1"}]),
        feature({"type": "MultiPolygon", "coordinates": [[[[*p, 9] for p in ring()[:-1]]]]}, id="Z1"),
        {**polygon(), "id": "Z1"},
    ],
)
def test_every_layout_gives_the_same_zone(read, document):
    (zone,) = read(document)
    assert (zone.id, zone.blocks(Terms()), read.warnings) == ("Z1", True, [])
    # At 52° north, 0.005° is 343 m of longitude and 556 m of latitude.
    assert zone.box == (-343, -556, 343, 556)


@pytest.mark.parametrize(
    "document",
    [
        ed269({"type": "Circle", "center": [5, 52], "radius": 800}),
        feature({"type": "Point", "coordinates": [5, 52], "extent": {"subType": "Circle", "radius": "800"}}),
    ],
)
def test_a_circle_becomes_a_polygon_drawn_around_it(read, document):
    (zone,) = read(document)
    assert 799.2 < shapely.LinearRing(zone.shell).distance(shapely.Point(0, 0)) < 801
    assert max(math.hypot(*point) for point in zone.shell) < 802


def test_holes_are_kept_and_invalid_rings_lose_no_ground(read):
    assert not land(read(feature(polygon(ring(), ring(half=0.002))))).intersects(shapely.Point(0, 0))
    a, b, c, d, _ = ring()
    assert land(read(feature(polygon([a, c, b, d, a])))).covers(shapely.MultiPoint([(-300, 0), (300, 0)]))
    for collapsed in ([a, c, a], [[5, 52]] * 4, ring(half=1e-7)):
        assert land(read(feature(polygon(collapsed)))).intersects(shapely.Point(0, 0))


def test_a_long_edge_follows_its_parallel(read):
    edge = land(read(feature(polygon(ring(lat=52.4, half=0.3))))).exterior
    assert edge.distance(shapely.Point(Grid(ORIGIN).point(LatLon(52.1, 5.0)))) < 2


def test_a_zone_across_the_180th_meridian_stays_small(read):
    across = [[179.99, -17.01], [-179.99, -17.01], [-179.99, -16.99], [179.99, -16.99]]
    area, _ = Geod(ellps="WGS84").polygon_area_perimeter(*zip(*across, strict=True))
    assert land(read(feature(polygon(across)), LatLon(-17, -179.95))).area == pytest.approx(area, rel=0.01)


def test_far_zones_are_replaced_by_an_edge_and_a_zone_over_the_whole_globe_is_kept(read):
    assert [zone.id for zone in read([ed269(polygon(ring(52, 5)))])] == ["edge"]
    assert "longitude before latitude" in read.warnings[0]
    globe = [[-180, -90], [180, -90], [180, 90], [-180, 90]]
    assert land(read([ed269(polygon(globe))])).covers(shapely.box(-2e5, -2e5, 2e5, 2e5))


def test_only_no_restriction_opens_a_zone_and_prohibited_cannot_be_permitted(read):
    assert read([ed269(restriction="NO_RESTRICTION"), feature(type="NO_RESTRICTION")]) == ()
    for banned in (ed269(restriction="PROHIBITED"), ed269(restriction="NO_RESTRICTION", type="PROHIBITED")):
        assert read(banned)[0].blocks(Terms(permitted_zones=("Z1",)))


@pytest.mark.parametrize(
    ("said", "floor_m"),
    [
        ({"lowerLimit": 100}, 100),
        ({"lowerLimit": 100, "uomDimensions": "FT"}, 30),
        ({"lowerLimit": 100, "uomDimensions": ""}, 30),
        ({"lowerLimit": 500, "lowerVerticalReference": "AMSL"}, 0),
        ({"lowerLimit": 500, "lowerVerticalReference": None}, 0),
        ({"upperLimit": 99999}, 0),
    ],
)
def test_a_floor_is_the_lowest_that_it_may_be(read, said, floor_m):
    assert read(ed269(limits=said))[0].floor_m == floor_m
    assert (
        read(feature(**{"uomDimensions": "M", "lowerVerticalReference": "AGL", **said}))[0].floor_m == floor_m
    )


def test_each_layer_of_an_ed318_zone_has_its_own_floor(read):
    layers = [{**polygon(), "layer": {"lower": m, "lowerReference": "AGL", "uom": "m"}} for m in (0, 90)]
    assert [z.floor_m for z in read(feature({"type": "GeometryCollection", "geometries": layers}))] == [0, 90]


def hours(day, start, end, **more):
    return {"schedule": [{"day": day, "startTime": start, "endTime": end}], **more}


@pytest.mark.parametrize(
    ("applicability", "blocks"),
    [
        ({"startDateTime": "", "endDateTime": "", **hours("ANY", "", "")}, True),
        ({"permanent": "NO", "endDateTime": "2027-03-01T07:59:00Z"}, False),
        ({"permanent": "NO", "endDateTime": "2027-03-01T08:01:00Z"}, True),
        ({"startDateTime": "2027-03-01T12:01:00Z"}, False),
        ({"startDateTime": "2027-03-01T12:01:00"}, True),
        ({"endDateTime": "2027-02-28"}, True),
        (hours(["TUE"], "08:00:00Z", "12:00:00Z", permanent="YES"), True),
        (hours(["TUE"], "08:00:00Z", "12:00:00Z", permanent="NO"), False),
        (hours(["MON"], "12:30:00.00Z", "24:00Z"), False),
        (hours(["MON"], "12:30+01:00", "14:00+01:00"), True),
        (hours(["SUN"], "22:00Z", "08:30Z"), True),
        (hours(["SUN"], "22:00Z", "07:30Z"), False),
        ({"dailyPeriod": [{"day": ["MON"], "startEvent": "SS", "endEvent": "SR"}]}, True),
        ({"dailyPeriod": [{"day": ["THU"], "startEvent": "SR", "endEvent": "SS"}]}, False),
    ],
)
def test_a_zone_blocks_if_it_may_be_active_on_monday_from_8_to_12_utc(read, applicability, blocks):
    terms = Terms(start=datetime.fromisoformat("2027-03-01T09:00+01:00"))
    for document in (ed269(applicability=[applicability]), feature(limitedApplicability=[applicability])):
        assert (read(document)[0].blocks(terms), read.warnings) == (blocks, [])


@pytest.mark.parametrize(
    "document",
    [
        ed269(restriction="MAYBE"),
        ed269(applicability=[{"endDateTime": "last year"}]),
        ed269(applicability=[hours(["HOL"], "01:00Z", "02:00Z")]),
        ed269(applicability="summer"),
        ed269(limits={"lowerLimit": "FL95"}),
        ed269(limits={"lowerLimit": 900, "uomDimensions": "cubits"}),
    ],
)
def test_what_is_not_understood_blocks_and_is_named(read, document):
    assert read(document)[0].blocks(Terms(start=datetime.fromisoformat("2027-03-01T09:00Z")))
    assert "zone Z1" in read.warnings[0]


@pytest.mark.parametrize(
    ("shape", "cause"),
    [
        ({"type": "Point", "coordinates": [5, 52]}, "no radius"),
        ({"type": "Circle", "center": [5, 52], "radius": -1}, "above zero"),
        ({"type": "LineString", "coordinates": ring()}, "'LineString'"),
        (polygon(ring(135_000, 455_000)), "WGS 84"),
        (polygon([[5, "north"]] * 4), "pairs of numbers"),
        (polygon([[5, None]] * 4), "WGS 84"),
        (polygon(ring()[:2]), "fewer than three"),
        (polygon([]), "missing"),
        ({"type": "Polygon"}, "missing"),
        ("nowhere", "no geometry"),
    ],
)
def test_a_zone_with_no_readable_shape_is_refused_by_name(read, shape, cause):
    with pytest.raises(InputError, match=f"zone Z1: .*{cause}"):
        read([ed269(identifier="good"), ed269(shape)])


@pytest.mark.parametrize("document", [7, [[1, 2]], {"features": None}, {"hello": "world"}])
def test_other_json_is_refused(read, document):
    with pytest.raises(InputError, match=r"zones\.json"):
        read(document)


@pytest.mark.parametrize(
    ("limit", "most"), [("MAX_ZONE_VERTICES", 20), ("MAX_ZONES", 4), ("MAX_ZONE_FILE_BYTES", 99)]
)
def test_a_file_past_a_limit_is_refused(read, monkeypatch, limit, most):
    monkeypatch.setattr(limits, limit, most)
    with pytest.raises(InputError, match="the limit of"):
        read([ed269()] * 5)


def test_a_permit_for_a_zone_that_the_file_lacks_gets_a_warning(read):
    read(ed269(), permitted=("Z1", "Z2"))
    assert read.warnings == ["permitted_zones names 'Z2', but zones.json has no such zone."]


def test_a_depot_in_a_zone_is_refused_until_the_zone_is_permitted(tmp_path):
    def scenario(restriction, terms):
        zones = json.dumps([ed269(polygon(ring(5.11, 52.12)), restriction=restriction, name="Heliport")])
        return read_scenario(write_scenario(tmp_path, airspace_json=zones, terms_toml=terms))

    with pytest.raises(
        InputError, match=r'north is inside the zone Z1 \(Heliport\).*"Z1" to permitted_zones'
    ):
        scenario("CONDITIONAL", "")
    assert scenario("CONDITIONAL", 'permitted_zones = ["Z1"]').airspace.zones == ()
    with pytest.raises(InputError, match="PROHIBITED and cannot be permitted"):
        scenario("PROHIBITED", 'permitted_zones = ["Z1"]')


def test_zones_need_a_place_on_the_globe_and_one_file(read, tmp_path):
    with pytest.raises(InputError, match="origin_lat"):
        read(ed269(), origin=None)
    folder = write_scenario(tmp_path / "city", airspace_json="[]")
    (folder / "Airspace.geojson").write_text("[]")
    with pytest.raises(InputError, match="Keep one"):
        read_scenario(folder)

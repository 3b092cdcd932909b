"""What PROJ makes of places, through pyproj. Reads a list of calls as JSON from a file, and prints their results.

A place is longitude from Greenwich, latitude and height, in degrees and metres.
"""

import json
import math
import sys
import warnings
from functools import cache

import pyproj
from pyproj import CRS, Transformer
from pyproj.crs import CoordinateOperation
from pyproj.database import query_crs_info
from pyproj.enums import PJType

warnings.simplefilter("ignore")
pyproj.network.set_network_enabled(False)
DEGREE_LENGTH = 111_320


class Axes:
    """Between a place and the coordinates of a geodetic system, which may be geocentric, in grads or from Paris."""

    def __init__(self, crs, is_longitude_first=False):
        meridian, first = crs.prime_meridian, crs.axis_info[0]
        self.meridian = math.degrees(meridian.longitude * meridian.unit_conversion_factor)
        self.unit = math.degrees(first.unit_conversion_factor)
        self.order = 1 if is_longitude_first or first.direction == "east" else -1
        shape = f"+a={crs.ellipsoid.semi_major_metre} +b={crs.ellipsoid.semi_minor_metre}"
        self.cartesian = Transformer.from_pipeline(f"+proj=cart {shape}") if crs.is_geocentric else None

    def of(self, place):
        if self.cartesian:
            return self.cartesian.transform(*place)
        return *((place[0] - self.meridian) / self.unit, place[1] / self.unit)[:: self.order], place[2]

    def place(self, coordinates):
        if self.cartesian:
            return self.cartesian.transform(*coordinates, direction="INVERSE")
        longitude, latitude = coordinates[:2][:: self.order]
        return longitude * self.unit + self.meridian, latitude * self.unit, coordinates[2]


@cache
def operation(name):
    registered = CoordinateOperation.from_authority(*name.split(":"))
    ends = [Axes(CRS.from_json_dict(registered.to_json_dict()[end])) for end in ("source_crs", "target_crs")]
    return Transformer.from_pipeline(f"urn:ogc:def:coordinateOperation:{name.replace(':', '::')}"), ends


def shifted(place, legs, year):
    """Through the register's operations, each given as its code and whether it is inverted."""
    for name, is_inverse in legs:
        transformer, ends = operation(name)
        start, end = ends[::-1] if is_inverse else ends
        place = end.place(transformer.transform(*start.of(place), year, direction="INVERSE" if is_inverse else "FORWARD")[:3])
    return place


BASES = {}


def base_of(crs):
    """Systems on one datum share the search for its transformations, which is most of the cost."""
    base = crs.geodetic_crs.to_2d()
    if base.name not in BASES:
        BASES[base.name] = base, Axes(base, True), Transformer.from_crs(4326, base, always_xy=True)
    return BASES[base.name]


def accuracy_of(transformer):
    """Of the operation that it used last. None for a ballpark."""
    try:
        accuracy = transformer.get_last_used_operation().accuracy
    except pyproj.exceptions.ProjError:
        accuracy = transformer.accuracy
    return None if accuracy < 0 else accuracy


def check_codes(cases, year):
    """For each code and some places: how far our coordinates are from the same operations, and from PROJ's own choice."""
    results = []
    for case in cases:
        crs = CRS.from_epsg(case["code"])
        base, axes, own_choice = base_of(crs)
        conversion = Transformer.from_crs(base, crs, always_xy=True)
        unit = crs.axis_info[0].unit_conversion_factor if crs.is_projected else DEGREE_LENGTH

        def apart(on_base, ours):
            x, y = conversion.transform(*on_base[:2])
            east = x - ours[0] if crs.is_projected else (x - ours[0] + 180) % 360 - 180
            return min(unit * math.hypot(east, y - ours[1]), 1e9) if math.isfinite(x + y) else 1e9

        same = [apart(axes.of(shifted(place, case["legs"], year)), ours) for place, ours in case["points"]]
        centre, ours = case["points"][0]
        chosen = apart(own_choice.transform(*centre, year), ours)
        results.append({"code": case["code"], "same": same, "chosen": chosen, "accuracy": accuracy_of(own_choice)})
    return results


def areas():
    """Every horizontal and compound system of the register."""
    kinds = [PJType.PROJECTED_CRS, PJType.GEOGRAPHIC_2D_CRS, PJType.GEOGRAPHIC_3D_CRS, PJType.COMPOUND_CRS]
    found = query_crs_info("EPSG", kinds, allow_deprecated=True)
    return {one.code: one.area_of_use.bounds if one.area_of_use else None for one in reversed(found)}


def dialects(code):
    crs = CRS.from_user_input(code)
    return [crs.to_wkt(version) for version in ("WKT1_ESRI", "WKT1_GDAL", "WKT2_2015", "WKT2_2019")]


def transform(source, target, places, year=None):
    """As a user of pyproj would, with the stated accuracy of what PROJ chose."""
    transformer = Transformer.from_crs(source, target, always_xy=True)
    results = [transformer.transform(*place, year)[:3] for place in places]
    return {"coordinates": results, "accuracy": accuracy_of(transformer)}


def pipeline(definition, places):
    transformer = Transformer.from_pipeline(definition)
    return {"coordinates": [transformer.transform(*place) for place in places]}


def use_grids(folder):
    pyproj.datadir.append_data_dir(folder)


def read_cloud(path, stride):
    import laspy

    las = laspy.read(path)
    crs = las.header.parse_crs()
    return {"codes": [one.to_epsg() for one in crs.sub_crs_list or [crs]], "points": las.xyz[::stride].tolist()}


def identify(texts):
    """The codes that a reader finds for definitions."""
    return [[one.to_epsg() for one in crs.sub_crs_list or [crs]] for crs in map(CRS.from_wkt, texts)]


def as_geotiff(source, target, profile, tags, bands, scale=None):
    """A grid as GDAL reads it, written again in PROJ's profile. `bands` are their descriptions, units and tags."""
    import rasterio

    with rasterio.open(source) as old:
        values, placing = old.read(range(1, len(bands) + 1)), {"transform": old.transform, "width": old.width, "height": old.height}
    if scale:
        values = (values / scale).round()
    with rasterio.open(target, "w", driver="GTiff", count=len(bands), **placing, **profile) as new:
        new.update_tags(**tags)
        for band, (description, unit, own) in enumerate(bands, 1):
            new.set_band_description(band, description)
            new.set_band_unit(band, unit)
            new.update_tags(band, **own)
        if scale:
            new.scales = [scale] * len(bands)
        new.write(values.astype(profile["dtype"]))


if __name__ == "__main__":
    with open(sys.argv[1]) as calls:
        print(json.dumps([globals()[name](*arguments) for name, *arguments in json.load(calls)]))

"""Writes libs/geodesy/src/crs/register.generated.ts from the database of the PROJ that pyproj bundles.

Run it after `npm run peers`:  .cache/venv/bin/python tools/crs-register.py
"""

import json
import math
import re
import sqlite3
from pathlib import Path

import pyproj
from pyproj import CRS
from pyproj.crs import CoordinateOperation
from pyproj.exceptions import CRSError

TARGET = Path(__file__).parent.parent / "libs/geodesy/src/crs/register.generated.ts"
DATABASE = sqlite3.connect(Path(pyproj.datadir.get_data_dir()) / "proj.db")
ARC_SECOND = math.radians(1 / 3600)
WGS_84 = 4326
YEAR = 31556925.445
# EPSG's mark for an accuracy that is not known.
UNKNOWN_ACCURACY = 999

POSITION_VECTOR = {1031, 1033, 1053, 1061, 1063, 9603, 9606}
COORDINATE_FRAME = {1032, 1056, 9607, 9636}
GEOCENTRIC_DOMAIN = {1031, 1032, 1033, 1053, 1056, 1061}
# Each has a twin that is stated alike and lies 1.5 m away, and which PROJ takes: a second meridian of Paris, and two of
# Australia's ways to WGS 84.
OUTRANKED = {1764, 9688, 9690}
LONGITUDE_ROTATION, GEOGRAPHIC_OFFSETS = 9601, 9619


def select(query, *values):
    return DATABASE.execute(query, values).fetchall()


def rounded(value):
    value = float(f"{value:.13g}")
    return int(value) if value.is_integer() else value


def numbered(table, entry):
    return table.setdefault(entry, len(table))


AREAS, TEMPLATES = {}, {}


def extent_of(table, authority, code):
    [extent, *_] = select(
        "select e.description, west_lon, south_lat, east_lon, north_lat from usage u join extent e on e.auth_name = extent_auth_name"
        " and e.code = extent_code where object_table_name = ? and object_auth_name = ? and object_code = ?",
        table,
        authority,
        code,
    )
    return extent


def area_of(table, authority, code):
    box = extent_of(table, authority, code)[1:]
    return None if None in box else numbered(AREAS, tuple(rounded(edge) for edge in box))


def text_of(crs):
    """WKT 1, which LAS 1.4 asks for, wherever that says all. Otherwise WKT 2."""
    try:
        text = crs.to_wkt("WKT1_GDAL", output_axis_rule=True)
        if CRS.from_wkt(text).equals(crs):
            return text
    except CRSError:
        pass
    return re.sub(r',USAGE\[.*BBOX\[[^\]]*]]|,REMARK\[".*"](?=]$)', "", crs.to_wkt())


def template_of(text, code, name, base=None):
    """Systems differ in little but their names and parameters. Those are cut out, and what is left is stored once."""
    if base:
        text = text.replace(re.sub(r",AXIS\[[^\]]*]", "", base), "{base}")
    text = text.replace(f'["{name}",', '["{name}",', 1).replace(f'"{code}"]]', '"{code}"]]')
    pattern = r'(PARAMETER\["[^"]*",)([^,\]]+)'
    values = " ".join(value for _, value in re.findall(pattern, text))
    return numbered(TEMPLATES, re.sub(pattern, r"\1{value}", text)), values


def systems():
    rows, texts = [], {}
    for table, condition, base in [
        ("geodetic_crs", "type like 'geographic%'", "null"),
        ("projected_crs", "1", "geodetic_crs_code"),
        ("vertical_crs", "datum_code is not null", "null"),
    ]:
        for code, name, base_code in select(f"select code, name, {base} from {table} where auth_name = 'EPSG' and {condition}"):
            texts[code] = text_of(CRS.from_epsg(code))
            template, values = template_of(texts[code], code, name, texts.get(base_code))
            rows.append([code, name, template, area_of(table, "EPSG", code), base_code, values])
    return sorted(rows)


def aliases_of(table, code):
    return [name for (name,) in select("select alt_name from alias_name where table_name = ? and auth_name = 'EPSG' and code = ?", table, code)]


def names_of(table, code, name):
    return list(dict.fromkeys([name, *aliases_of(table, code)]))


def datums():
    """Those that are in use come first, so that they win a name which a deprecated one has too."""
    rows = []
    for code, name in select("select code, name from geodetic_datum where auth_name = 'EPSG' order by deprecated, code"):
        own = select(
            "select code, name from geodetic_crs where auth_name = 'EPSG' and datum_code = ?"
            " order by deprecated, type != 'geographic 2D', name like '%(lon-lat)', code",
            code,
        )
        if not own:
            continue
        crs = CRS.from_epsg(own[0][0])
        ellipsoid, meridian = crs.ellipsoid, crs.prime_meridian
        shape = [rounded(ellipsoid.semi_major_metre), rounded(ellipsoid.inverse_flattening)]
        east = rounded(math.degrees(meridian.longitude * meridian.unit_conversion_factor))
        rows.append([code, own[0][1], *shape, meridian.name, east, [one for one, _ in own], names_of("geodetic_datum", code, name)])
    return rows


def vertical_datums():
    return [
        [code, [one for (one,) in select("select code from vertical_crs where auth_name = 'EPSG' and datum_code = ?", code)], names_of("vertical_datum", code, name)]
        for code, name in select("select code, name from vertical_datum where auth_name = 'EPSG' order by deprecated, code")
    ]


def datum_of(table, code):
    found = select(f"select datum_code from {table} where auth_name = 'EPSG' and code = ?", code)
    return found[0][0] if found else None


def current(table, columns="", join=""):
    """An operation that another has replaced between the same systems is left out, unless that one needs a grid."""
    return select(
        f"select t.auth_name, t.code, t.name, method_code, method_name, source_crs_code, target_crs_code, accuracy {columns} from {table} t {join}"
        " where deprecated = 0 and t.auth_name in ('EPSG', 'PROJ') and source_crs_auth_name = 'EPSG' and target_crs_auth_name = 'EPSG'"
        " and not exists (select 1 from supersession where superseded_table_name = ? and superseded_auth_name = t.auth_name"
        " and superseded_code = t.code and same_source_target_crs and replacement_table_name != 'grid_transformation')",
        table,
    )


def head_of(table, authority, code, name, source, target, accuracy):
    stated = None if accuracy is None or accuracy >= UNKNOWN_ACCURACY else rounded(accuracy)
    is_offshore = "- offshore" in extent_of(table, authority, code)[0]
    return [f"{authority}:{code}", name, source, target, stated, area_of(table, authority, code), int(is_offshore)]


def parameters_of(authority, code):
    """By their EPSG codes, in SI units."""
    operation = CoordinateOperation.from_authority(authority, str(code))
    return {int(one.code): one.value * one.unit_conversion_factor for one in operation.params}


def helmert(method, parameters):
    """Metres, arc-seconds by the position vector convention, and parts per million."""
    turn = 1 / ARC_SECOND if method in POSITION_VECTOR else -1 / ARC_SECOND
    seven = lambda first, per: [rounded(parameters.get(first + i, 0) * per * unit) for i, unit in enumerate([1, 1, 1, turn, turn, turn, 1e6])]
    step = {"kind": "helmert", "values": seven(8605, 1)}
    if 1047 in parameters:
        step |= {"rates": seven(1040, YEAR), "epoch": rounded(parameters[1047] / YEAR)}
    if 8617 in parameters:
        step["pivot"] = [rounded(parameters[code]) for code in (8617, 8618, 8667)]
    if method in GEOCENTRIC_DOMAIN:
        step["movesHeight"] = True
    return step


def offsets(parameters, source, target):
    """Arc-seconds, between longitudes that both count from Greenwich."""
    meridians = [CRS.from_epsg(code).prime_meridian for code in (source, target)]
    before, after = [one.longitude * one.unit_conversion_factor for one in meridians]
    north, east = parameters.get(8601, 0), parameters[8602] - before + after
    return {"kind": "offsets", "north": round(north / ARC_SECOND, 6), "east": round(east / ARC_SECOND, 6)}


def transformations():
    rows = []
    for table in ["helmert_transformation", "other_transformation"]:
        for authority, code, name, method, _, source, target, accuracy in current(table):
            ends = [datum_of("geodetic_crs", one) for one in (source, target)]
            if None in ends or ends[0] == ends[1] or code in OUTRANKED:
                continue
            if method in POSITION_VECTOR | COORDINATE_FRAME:
                step = helmert(method, parameters_of(authority, code))
            elif method in (LONGITUDE_ROTATION, GEOGRAPHIC_OFFSETS):
                step = offsets(parameters_of(authority, code), source, target)
            else:
                continue
            rows.append([*head_of(table, authority, code, name, *ends, accuracy), step])
    return rows


def grids():
    """Those that come as NTv2, GTX or GeoTIFF: shifts between datums, and geoids. The file to get is named first."""
    shifts, geoids = [], []
    columns = ", grid_name, proj_grid_name, old_proj_grid_name, proj_method, inverse_direction, url"
    for authority, code, name, _, method, source, target, accuracy, original, converted, old, use, is_inverse, url in current(
        "grid_transformation", columns, "left join grid_alternatives on original_grid_name = grid_name"
    ):
        files = [one for one in (converted, old, None if is_inverse else original) if re.search(r"\.(gsb|gtx|tif)$", one or "", re.I)]
        file = {"files": list(dict.fromkeys(files)), "isOnCdn": bool(url)}
        if files and (use == "hgridshift" or method == "NTv2"):
            ends = [datum_of("geodetic_crs", one) for one in (source, target)]
            step = {"kind": "grid", **file, "isReversed": bool(is_inverse)}
            if None not in ends:
                shifts.append([*head_of("grid_transformation", authority, code, name, *ends, accuracy), step])
        elif files and method.startswith("Geographic3D to GravityRelatedHeight"):
            ends = [datum_of("geodetic_crs", source), datum_of("vertical_crs", target)]
            if None not in ends:
                geoids.append([*head_of("grid_transformation", authority, code, name, *ends, accuracy), file])
    return shifts, geoids


def chains():
    """The datums that the register ties to WGS 84 through another, and the steps of each such chain."""
    return [
        [
            datum_of("geodetic_crs", source if target == WGS_84 else target),
            [f"EPSG:{step}" for (step,) in select("select step_code from concatenated_operation_step where operation_auth_name = 'EPSG' and operation_code = ?", code)],
        ]
        for code, source, target in select(
            "select code, source_crs_code, target_crs_code from concatenated_operation"
            " where auth_name = 'EPSG' and deprecated = 0 and ? in (source_crs_code, target_crs_code)",
            WGS_84,
        )
    ]


def constant(name, rows):
    lines = ",\n".join(json.dumps(row, separators=(",", ":")) for row in rows)
    assert "`" not in lines and "${" not in lines
    return f"export const {name}: string = String.raw`[\n{lines}\n]`;\n"


def main():
    about = dict(select("select key, value from metadata"))
    version = f"EPSG {about['EPSG.VERSION']}"
    shifts, geoids = grids()
    tables = {
        "SYSTEMS": systems(),
        "COMPOUNDS": select("select code, name, horiz_crs_code, vertical_crs_code from compound_crs where auth_name = 'EPSG'"),
        "DATUMS": datums(),
        "VERTICAL_DATUMS": vertical_datums(),
        "TRANSFORMATIONS": transformations() + shifts,
        "CHAINS": chains(),
        "GEOIDS": geoids,
        "TEMPLATES": list(TEMPLATES),
        "AREAS": list(AREAS),
    }
    header = (
        f"// Generated by tools/crs-register.py from the database of PROJ {pyproj.proj_version_str} (MIT licence). Do not edit.\n"
        f"// It holds parts of the EPSG Geodetic Parameter Dataset {about['EPSG.VERSION']}, which IOGP owns and provides under the terms of\n"
        "// use at https://epsg.org/terms-of-use.html, and names of datums by Esri (Apache 2.0). Units and layout are changed.\n"
        f'export const VERSION: string = "{version}";\n'
    )
    TARGET.write_text("\n".join([header, *(constant(name, rows) for name, rows in tables.items())]))


main()

"""Formats that users bring and we do not read: what each is, and how to convert it."""

import re

_HEAD_BYTES = 4096
_RASTER = "make a raster of heights from it, in QGIS for example, and save that as a GeoTIFF"
_FORMATS = (
    (
        rb"GRIB...[\x01\x02]",
        "a GRIB file",
        "Download the data as NetCDF or CSV, or convert it with ecCodes: grib_to_netcdf -o out.nc FILE",
    ),
    (rb"BUFR...[\x02-\x04]", "a BUFR file", "Write its wind to a table with ecCodes or pdbufr"),
    (rb'"TOB[123]"', "a binary Campbell logger file", "Convert it to TOA5 with LoggerNet's CardConvert"),
    (rb"AC10\d\d\0", "an AutoCAD DWG drawing", "Save it as a text DXF for terrain, or export GeoJSON"),
    (rb"AutoCAD Binary DXF", "a binary DXF drawing", "Save it as a text (ASCII) DXF"),
    (rb"ASTM-E57", "an E57 point cloud", f"Export its ground points as LAS, or {_RASTER}"),
    (rb"[^<]{0,4}<[^\0]*?<LandXML", "a LandXML file", f"Export its surface as DXF or points, or {_RASTER}"),
    (rb"%PDF-", "a PDF document", "Ask for the data as a table, or copy them into one"),
    (
        rb"(?i:(\xef\xbb\xbf)?\s*<(!doctype html|html))",
        "a web page",
        "It is in no known weather format: open it in a browser, as the download may have failed",
    ),
    (rb"7z\xbc\xaf", "a 7-Zip archive", "Unpack it, and name the file inside"),
    (rb"Rar!\x1a", "a RAR archive", "Unpack it, and name the file inside"),
    (rb"\0\x01\0\0Standard (Jet|ACE)", "an Access database", "Export the table as CSV or .xlsx"),
    (
        rb"PK.{28}mimetype.{0,40}opendocument\.spreadsheet",
        "an OpenDocument spreadsheet",
        "Save it as .xlsx or CSV",
    ),
    (
        rb'\[?\s*\{\s*"latitude".*"utc_offset_seconds"',
        "Open-Meteo's JSON",
        'Download it as CSV: add "&format=csv" to the address',
    ),
    (
        rb"(\d{12} )?((METAR|SPECI) )?(COR )?[A-Z][A-Z0-9]{3} \d{6}Z ",
        "a list of coded METAR reports",
        "Download them decoded, from the Iowa Environmental Mesonet's ASOS archive or as NOAA ISD",
    ),
    (
        rb"(\d{5}(19|20)\d{8}[ \d]{5,9}\r?\n){2}",
        "the older, fixed-width AKTerm",
        'Ask its supplier for the form whose lines start with "AK"',
    ),
)


def unread_format(data: bytes) -> str | None:
    """What to tell the user, if the content is in one of these formats."""
    for signature, name, cure in _FORMATS:
        if re.match(signature, data[:_HEAD_BYTES], re.DOTALL):
            return f"is {name}, which is not read. {cure}."
    return None

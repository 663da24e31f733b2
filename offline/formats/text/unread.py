"""Formats that are known but not read, and how to get a table out of each."""

import re

from ddmix.errors import InputError

from ..contents import NoCast

_SEARCHED_BYTES = 100_000
_CSV = "Save the table as CSV"
_SEABIRD = "Convert it to an ASCII .cnv file with SBE Data Processing"

# A pattern for the first bytes: (what the file is, what to do).
_FORMATS = {
    rb"\W*ODF_HEADER": ("in the Ocean Data Format (ODF)", "Export it as CSV, as R's oce can"),
    rb"SQLite format 3": ("an RBR .rsk file or another SQLite database", "Export CSV from Ruskin"),
    rb"MATLAB \d\.\d MAT-file": ("a MATLAB file", "Save the table as CSV with writetable"),
    rb"\xd0\xcf\x11\xe0": ("an Excel workbook or another Office document", _CSV),
    rb"PAR1": ("a Parquet file", _CSV),
    rb"%PDF-": ("a PDF document", "Give the table that it was made from"),
    rb"(?s)\W*(<\?xml.{,99})?<SBE_InstrumentConf": ("a Sea-Bird configuration (.xmlcon)", _SEABIRD),
    rb"(?s)\* ?Sea-?Bird.*\*END\*\s+[0-9A-F]{12,}\s": ("a raw Sea-Bird .hex file", _SEABIRD),
    rb"(?s)dbd_label: +DBD\(": ("a binary Slocum glider file", "Convert it with dbd2asc"),
    rb"(?s).{,80}\*IOS HEADER": ("in the format of IOS Shell", "Fetch it as CSV or NetCDF"),
    rb"(?s)\*.*\n\*NB PARAMETERS=": ("in the MEDATLAS format", "Convert it to ODV with Octopus"),
    # Lines of 80 characters, in which each number follows the count of its digits.
    rb"[ABCQ][1-9]\d{9}[ -+\--~]{69}\r?\n": (
        "in the native format of the World Ocean Database",
        "Fetch it from WODselect as CSV or NetCDF",
    ),
}


def refuse_known(source: str, data: bytes) -> None:
    """Refuse a file that is in one of these formats."""
    if re.match(rb"(?s)\* ?Sea-?Bird.*# *file_type *= *binary", data[:_SEARCHED_BYTES]):
        # It stops a batch, since whoever gives .cnv files means this one too.
        raise InputError(f"{source} is a binary Sea-Bird .cnv file. {_SEABIRD}.")
    for pattern, (what, remedy) in _FORMATS.items():
        if re.match(pattern, data[:_SEARCHED_BYTES]):
            raise not_read(source, what, remedy)


def not_read(source: str, what: str, remedy: str = _CSV) -> NoCast:
    """Return the error that names a format, and says how to get a table out of it."""
    return NoCast(f"{source} is {what}, which ddmix does not read. {remedy}.")

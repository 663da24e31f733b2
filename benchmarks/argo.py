"""``ddmix compute`` on an archive of Argo files, against a short script with netCDF4 and gsw.

The files are generated. Each has the 64 variables of Argo's core format and one cycle in delayed
mode: half with 1,000 levels, as Iridium floats send, and half with 72. The script reads the
adjusted values and their flags, and computes N² and the Turner angle. It writes nothing.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import netCDF4
import numpy as np

from .timing import report

SCRIPT = """
import glob, sys
import gsw, netCDF4, numpy as np

results = []
for path in sorted(glob.glob(sys.argv[1])):
    with netCDF4.Dataset(path) as file:
        lat, lon = float(file["LATITUDE"][0]), float(file["LONGITUDE"][0])
        suffix = "" if file["DATA_MODE"][0] == b"R" else "_ADJUSTED"
        names = [name + suffix for name in ("PRES", "TEMP", "PSAL")]
        good = np.all([np.isin(file[name + "_QC"][0], [b"1", b"2"]) for name in names], axis=0)
        p, t, SP = (file[name][0].filled(np.nan)[good].astype(float) for name in names)
    SA = gsw.SA_from_SP(SP, p, lon, lat)
    CT = gsw.CT_from_t(SA, t, p)
    results.append((gsw.Nsquared(SA, CT, p, lat)[0], gsw.Turner_Rsubrho(SA, CT, p)[0]))
"""

# The variables of text, by their dimensions. The last is the number of letters.
TEXTS = {
    "STRING16": "DATA_TYPE",
    "STRING4": "FORMAT_VERSION HANDBOOK_VERSION",
    "DATE_TIME": "REFERENCE_DATE_TIME DATE_CREATION DATE_UPDATE",
    "N_PROF": "DIRECTION DATA_MODE JULD_QC POSITION_QC PROFILE_PRES_QC PROFILE_TEMP_QC "
    "PROFILE_PSAL_QC",
    "N_PROF STRING2": "DATA_CENTRE",
    "N_PROF STRING4": "DATA_STATE_INDICATOR WMO_INST_TYPE",
    "N_PROF STRING8": "PLATFORM_NUMBER POSITIONING_SYSTEM",
    "N_PROF STRING32": "DC_REFERENCE PLATFORM_TYPE FLOAT_SERIAL_NO FIRMWARE_VERSION",
    "N_PROF STRING64": "PROJECT_NAME PI_NAME",
    "N_PROF STRING256": "VERTICAL_SAMPLING_SCHEME",
    "N_PROF N_PARAM STRING16": "STATION_PARAMETERS",
    "N_PROF N_LEVELS": "PRES_QC PRES_ADJUSTED_QC TEMP_QC TEMP_ADJUSTED_QC PSAL_QC PSAL_ADJUSTED_QC",
    "N_PROF N_CALIB N_PARAM STRING16": "PARAMETER",
    "N_PROF N_CALIB N_PARAM STRING256": "SCIENTIFIC_CALIB_EQUATION SCIENTIFIC_CALIB_COEFFICIENT "
    "SCIENTIFIC_CALIB_COMMENT",
    "N_PROF N_CALIB N_PARAM DATE_TIME": "SCIENTIFIC_CALIB_DATE",
    "N_HISTORY N_PROF STRING4": "HISTORY_INSTITUTION HISTORY_STEP HISTORY_SOFTWARE "
    "HISTORY_SOFTWARE_RELEASE HISTORY_ACTION",
    "N_HISTORY N_PROF STRING16": "HISTORY_PARAMETER HISTORY_QCTEST",
    "N_HISTORY N_PROF STRING64": "HISTORY_REFERENCE",
    "N_HISTORY N_PROF DATE_TIME": "HISTORY_DATE",
}
NUMBERS = {
    "N_PROF": "CYCLE_NUMBER CONFIG_MISSION_NUMBER JULD JULD_LOCATION LATITUDE LONGITUDE",
    "N_HISTORY N_PROF": "HISTORY_START_PRES HISTORY_STOP_PRES HISTORY_PREVIOUS_VALUE",
}
# Each measured quantity: its standard name, its unit and its valid range.
MEASURED = {
    "PRES": ("sea_water_pressure", "decibar", 0, 12000),
    "TEMP": ("sea_water_temperature", "degree_Celsius", -2.5, 40),
    "PSAL": ("sea_water_salinity", "psu", 2, 41),
}
LEVELS = (72, 1000)


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    gigabytes: float  # of the largest process


def write_template(path: Path, levels: int) -> None:
    """Write a file with Argo's variables and about as many attributes, but no water yet."""
    sizes = {f"STRING{n}": n for n in (2, 4, 8, 16, 32, 64, 256)} | {"DATE_TIME": 14}
    sizes |= {"N_PROF": 1, "N_PARAM": 3, "N_LEVELS": levels, "N_CALIB": 1}
    with netCDF4.Dataset(path, "w", format="NETCDF3_CLASSIC") as file:
        file.setncatts({"Conventions": "Argo-3.1 CF-1.6", "featureType": "trajectoryProfile"})
        for dim, size in (sizes | {"N_HISTORY": None}).items():
            file.createDimension(dim, size)
        for table, dtype, fill in ((TEXTS, "S1", b" "), (NUMBERS, "f8", 99999.0)):
            for dims, names in table.items():
                for name in names.split():
                    variable = file.createVariable(name, dtype, dims.split(), fill_value=fill)
                    variable.setncatts({"long_name": name, "conventions": "Argo reference table"})
                    if name.endswith("_QC"):
                        variable[:] = b"A" if name.startswith("PROFILE") else b"1"
        for name, (standard_name, units, low, high) in MEASURED.items():
            for suffix in ("", "_ADJUSTED", "_ADJUSTED_ERROR"):
                variable = file.createVariable(
                    name + suffix, "f4", ("N_PROF", "N_LEVELS"), fill_value=99999
                )
                variable.setncatts({"long_name": name, "units": units, "resolution": 0.001})
                variable.setncatts({"C_format": "%9.3f", "FORTRAN_format": "F9.3"})
                if "ERROR" not in suffix:
                    variable.setncatts(
                        {"standard_name": standard_name, "valid_min": low, "valid_max": high}
                    )
        file["JULD"].units = "days since 1950-01-01 00:00:00 UTC"
        file["LATITUDE"].units, file["LONGITUDE"].units = "degree_north", "degree_east"
        file["DATA_MODE"][:], file["DIRECTION"][:] = b"D", b"A"
        file["PLATFORM_NUMBER"][0] = list("1234567 ")
        file["HISTORY_START_PRES"][:5] = 0
        assert len(file.variables) == 64


def generate(folder: Path, first: int, stop: int) -> None:
    """Write the cycles with these numbers, each with water and noise of its own."""
    for levels in LEVELS:
        write_template(folder / f"template{levels}", levels)
    for cycle in range(first, stop):
        levels, random = LEVELS[cycle % 2], np.random.default_rng(cycle)
        p = np.linspace(4, 2000, levels) + random.uniform(-0.2, 0.2, levels)
        upper = np.exp(-p / random.uniform(300, 700))
        noise = 0.002 * random.normal(size=(2, levels))
        water = {"PRES": p, "TEMP": 3 + 18 * upper + noise[0], "PSAL": 34.7 + upper + noise[1]}
        path = shutil.copy(folder / f"template{levels}", folder / f"D1234567_{cycle:06}.nc")
        with netCDF4.Dataset(path, "a") as file:
            for name, values in water.items():
                file[name][0] = file[f"{name}_ADJUSTED"][0] = values.round(3)
            file["PSAL_ADJUSTED_QC"][0, random.integers(levels)] = b"4"
            file["CYCLE_NUMBER"][0], file["JULD"][0] = cycle, 20000 + cycle / 10
            file["LATITUDE"][0], file["LONGITUDE"][0] = random.uniform([-50, -160], [40, -130])


def measure(*arguments: str) -> Cost:
    """Run Python with these arguments."""
    start = time.perf_counter()
    command = [sys.executable, *arguments]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as process:
        messages = process.stderr.read() if process.stderr else b""
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(messages.decode())
    unit = 1 if sys.platform == "darwin" else 1024
    seconds = time.perf_counter() - start
    return Cost(seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * unit / 1e9)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--files", type=int, default=1500)
    parser.add_argument("--repeat", type=int, default=3, help="the best of so many runs counts")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        pattern, count = f"{name}/D*.nc", options.files
        command = ["-m", "ddmix", "compute", pattern, "-o", f"{name}/out.nc", "--overwrite"]
        generate(Path(name), 0, count)
        runs = [(measure(*command), measure("-c", SCRIPT, pattern)) for _ in range(options.repeat)]
        ours, script = (min(costs) for costs in zip(*runs, strict=True))
        detail = f"{ours.seconds:.1f} s against {script.seconds:.1f} s"
        report(
            f"{count:,} Argo files, against the script",
            detail,
            ours.seconds / script.seconds,
        )
        detail = f"{ours.cpu_seconds:.1f} s against {script.cpu_seconds:.1f} s"
        report("  the same in CPU time", detail, ours.cpu_seconds / script.cpu_seconds)
        generate(Path(name), count, 10 * count)
        more = measure(*command)
        detail = f"{more.gigabytes:.2f} GB against {ours.gigabytes:.2f} GB"
        report("Peak memory at ten times the files", detail, more.gigabytes / ours.gigabytes)


if __name__ == "__main__":
    main()

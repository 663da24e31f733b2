"""Write files_3b34b46/ with commit 3b34b46 installed. No later release may run this."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import calls
import calls_3b34b46 as newer
import numpy as np
import xarray as xr

CASE = """format = 1
configuration = "staircase"
Pr = 7
tau = 0.3
R = 2
height = 16
width = 16
grid = [16, 32]
sink = 2
heat_interface = 4
salt_interface = 3
noise = 0.5
duration = 2
snapshot_interval = 2
precision = "float64"
"""
COLUMN = "veros run ddmix_column/ddmix_column.py -s nz 30 -s ddmix_preset recommended -v error"
PLACE = "--latitude 75 --longitude -140"


def shell(command):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    subprocess.run(command, shell=True, check=True, env=os.environ | {"PATH": path})


folder = Path(__file__).with_name("files_3b34b46").absolute()
folder.mkdir()
os.chdir(folder)
rows, _ = calls.descriptions()
record = {
    "values": {name: np.asarray(value, float).tolist() for name, value in newer.values()},
    "rows": rows,
    "coefficients": newer.coefficients(),
    "signatures": {name: calls.arguments(x) for name, x in newer.functions().items()},
    "options": calls.options(),
    "settings": calls.settings(),
}
Path("interface.json").write_text(json.dumps(record) + "\n")
for i, pickled in enumerate(newer.pickles()):
    Path(f"scheme{i}.pickle").write_bytes(pickled)

january = xr.load_dataset("../files/grid.nc")
february = january.assign(thetao=january.thetao.copy(data=0.9 * january.thetao.values))
february["time"] = january.time + np.timedelta64(30, "D")
xr.concat([january, february], "time").to_netcdf("grid.nc")
shutil.copy("../files/cast.csv", ".")
shell("ddmix compute grid.nc -o error_bars.nc --preset recommended --uncertainty")
shell("ddmix compute grid.nc -o result.zarr --variables kT,regime,heat_flux")
shell("ddmix compute grid.nc -o mean.nc --mean time")
shell("ddmix census error_bars.nc -o census.nc")
shell(f"ddmix compute cast.csv -o cast_result.nc {PLACE} --uncertainty")
shell(f"ddmix staircase cast.csv -o staircase_result.nc {PLACE}")

Path("case.toml").write_text(CASE)
shell("ddmix dns run case.toml -o les && cp -r les longer")
Path("longer.toml").write_text(CASE.replace("duration = 2", "duration = 4"))
shell("ddmix dns run longer.toml -o longer && mv longer/series.nc longer_series.nc && rm -r longer")

shell("veros copy-setup ddmix_column && veros copy-setup ddmix_global_4deg")
for days in (10, 20):
    shell(f"{COLUMN} -s runlen {days * 86400} -s restart_output_filename day{days}.h5")
    shell("rm ddmix_column.*.nc")

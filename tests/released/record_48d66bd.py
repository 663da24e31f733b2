"""Write files/ with commit 48d66bd installed. No later release may run this."""

import json
import os
import pickle
import subprocess
import sys
from pathlib import Path

import calls
import numpy as np

CASE = """format = 1
configuration = "staircase"
Pr = 7
tau = 0.3
R = 2
height = 16
width = 16
grid = [16, 32]
heat_interface = 4
salt_interface = 3
noise = 0.5
duration = 2
snapshot_interval = 2
precision = "float64"
"""
COLUMN = "veros run ddmix_column/ddmix_column.py -s nz 30 -s ddmix_diffusive kelley1990 -v error"


def shell(command):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    subprocess.run(command, shell=True, check=True, env=os.environ | {"PATH": path})


os.chdir(Path(__file__).with_name("files"))
rows, schemes = calls.descriptions()
record = {
    "values": {name: np.asarray(value, float).tolist() for name, value in calls.values()},
    "rows": rows,
    "schemes": schemes,
    "signatures": calls.signatures(),
    "options": calls.options(),
    "settings": calls.settings(),
}
Path("interface.json").write_text(json.dumps(record) + "\n")
Path("schemes.pickle").write_bytes(pickle.dumps(calls.schemes()))

p = np.arange(200, 230, 0.25)
step = (p - 200) // 3
table = np.c_[p, -0.5 + 0.04 * step, 34.2 + 0.012 * step]
np.savetxt("cast.csv", table, "%.4f", ",", header="pressure,temperature,salinity", comments="")
shell("ddmix compute grid.nc -o grid_result.nc --diffusive flanagan2014,kelley1990")
shell("ddmix compute cast.csv -o cast_result.nc --latitude 75 --longitude -140 --thickness 3")
shell("ddmix staircase cast.csv -o staircase_result.nc --latitude 75 --longitude -140")

Path("case.toml").write_text(CASE)
shell("ddmix dns run case.toml -o dns && cp -r dns longer")
Path("longer.toml").write_text(CASE.replace("duration = 2", "duration = 4"))
shell("ddmix dns run longer.toml -o longer && mv longer/series.nc longer_series.nc && rm -r longer")

shell("veros copy-setup ddmix_column && veros copy-setup ddmix_global_4deg")
for days in (10, 20):
    shell(f"{COLUMN} -s runlen {days * 86400} -s restart_output_filename day{days}.h5")
    shell("rm ddmix_column.*.nc")

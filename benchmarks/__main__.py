"""Run every benchmark, each in a process of its own. Keep the machine idle meanwhile."""

import os
import platform
import subprocess
import sys

import psutil

NAMES = ("kernels", "offline_levitus", "startup", "argo", "offline_scale", "veros_step", "dns")

print(f"Python {platform.python_version()} on {platform.machine()}, {os.cpu_count()} cores")
for name in NAMES:
    print(f"\n{name}", flush=True)
    psutil.cpu_times_percent()
    subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], check=True)
    if (stolen := getattr(psutil.cpu_times_percent(), "steal", 0)) >= 1:
        print(f"The host gave {stolen:.0f}% of the time to other machines, which blurs these rows.")

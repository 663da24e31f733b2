"""Run every benchmark, each in a process of its own. Keep the machine idle meanwhile."""

import os
import platform
import subprocess
import sys

NAMES = ("kernels", "offline_levitus", "startup", "veros_step", "dns", "offline_scale")

print(f"Python {platform.python_version()} on {platform.machine()}, {os.cpu_count()} cores")
for name in NAMES:
    print(f"\n{name}", flush=True)
    subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], check=True)

"""Runs every shell command and Python block of the README, but for the commands given as arguments."""

import re
import subprocess
import sys
from pathlib import Path

for language, block in re.findall(r"(?s)```(sh|python)\n(.*?)```", Path("README.md").read_text()):
    if language == "python":
        subprocess.run([sys.executable, "-c", block], check=True)
        continue
    for line in block.splitlines():
        if line not in sys.argv[1:]:
            print(f"$ {line}", flush=True)
            subprocess.run(["bash", "-c", line], check=True)

"""The tutorial as one shell script, so that tests run it as it is written."""

import os
import re
import subprocess
import sys
from pathlib import Path

DOCS = Path(__file__).resolve().parents[3] / "docs"


def script(python):
    """All steps after the installation. For Slurm, sbatch runs the job's script, and srun starts two ranks."""
    lines = [
        "set -e",
        'sbatch() { SLURM_CPUS_PER_TASK=1 bash "$@"; }',
        'srun() { while [[ $1 == --* ]]; do shift; done; mpirun -n 2 "$@"; }',
        "export -f srun",
    ]
    steps = (DOCS / "tutorial.md").read_text().partition("## 2.")[2]
    for language, code in re.findall(r"```(sh|toml|python)\n(.*?)```", steps, re.DOTALL):
        if language == "sh":
            lines.append(code)
        else:
            reader = f"cat > {code.split()[1]}" if language == "toml" else python
            lines.append(f"{reader} <<'BLOCK'\n{code}BLOCK")
    return "\n".join(lines)


def follow(folder):
    """Runs it with the program and the package under test."""
    program = Path(os.environ["VORTEXP_PROGRAM"]).resolve()
    commands = f'vortexp() {{ {sys.executable} -m vortexp "$@"; }}; PATH={program.parent}:$PATH'
    subprocess.run(["bash", "-c", f"{commands}\n{script(sys.executable)}"], cwd=folder, check=True)

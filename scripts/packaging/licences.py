"""Collects the licences of everything that the wheel's program contains:  licences.py FOLDER DEBIAN_PACKAGE..."""

import json
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
NOTICES = ("licen", "copying", "copyright", "notice", "unlicense")


def output(*command: str) -> str:
    return subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, text=True, check=True).stdout.strip()


def linked_crates() -> Iterator[str]:
    """The name, the source and the notices of each."""
    tree = output("cargo", "tree", "--locked", "--edges=normal,no-proc-macro", "--prefix=none")
    linked = {tuple(line.split()[:2]) for line in tree.splitlines()[1:]}
    for crate in json.loads(output("cargo", "metadata", "--locked", "--format-version=1"))["packages"]:
        if (crate["name"], f"v{crate['version']}") not in linked:
            continue
        files = sorted(Path(crate["manifest_path"]).parent.iterdir())
        notices = [file.read_text(errors="replace") for file in files if is_notice(file)]
        if not notices and not crate["license"]:
            sys.exit(f"error: the crate {crate['name']} states no licence")
        heading = f"==== {crate['name']} {crate['version']}: {crate['license'] or 'see below'}"
        origin = [*crate["authors"], crate["repository"] or ""]
        yield "\n".join([heading, *origin, "", *notices])


def is_notice(file: Path) -> bool:
    return file.is_file() and file.name.lower().startswith(NOTICES)


def main(folder: Path, packages: list[str]) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    shutil.copy(ROOT / "scripts/python/LICENSE", folder / "vortexp-mpi.txt")
    for package in packages:
        source, version = output("dpkg-query", "--show", "-f", "${source:Package} ${Version}", package).split()
        copyright = Path(f"/usr/share/doc/{package}/copyright").read_text(errors="replace")
        (folder / f"{source}.txt").write_text(f"From the Debian source package {source} {version}.\n\n{copyright}")
    # Debian's files and some crates only refer to these.
    for name in ("Apache-2.0", "GPL-2"):
        shutil.copy(f"/usr/share/common-licenses/{name}", folder / f"{name}.txt")
    rust = Path(output("rustc", "--print", "sysroot")) / "share/doc/rust/COPYRIGHT-library.html"
    shutil.copy(rust, folder / "rust.html")
    (folder / "crates.txt").write_text("\n\n".join(linked_crates()))


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:])

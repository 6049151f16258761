"""The command `vortexp`."""

import argparse
from contextlib import ExitStack
from pathlib import Path

from .plot import compare, figure
from .result import Result


def main() -> None:
    parser = argparse.ArgumentParser(prog="vortexp", description="Tools for the results of vortexp-mpi.")
    plot = parser.add_subparsers(dest="command", required=True).add_parser(
        "plot", help="draw maps, spectra and profiles"
    )
    plot.add_argument(
        "results", type=Path, nargs="+", metavar="result", help="several share their spectra and profiles"
    )
    plot.add_argument(
        "--fields",
        nargs="+",
        metavar="NAME",
        help="fields on the mesh, or spectra, profiles, pressure_fraction, scales; for a sample also pressure_by_mass",
    )
    plot.add_argument("--projections", action="store_true", help="draw a projection beside each slice")
    plot.add_argument("--labels", nargs="+", metavar="LABEL", help="one for each of several results")
    plot.add_argument("-o", "--output", type=Path, help="a picture, such as .png or .pdf (default: beside the result)")
    plot.add_argument("--axis", choices=list("xyz"), default="z", help="across the slice (default z)")
    plot.add_argument(
        "--center", type=float, nargs=3, metavar=("X", "Y", "Z"), help="default: of the region, or the densest cell"
    )
    plot.add_argument("--width", type=float, help="default: the region, or the whole domain")
    plot.add_argument(
        "--physical", action="store_true", help="take --center and --width in physical kpc, not in the snapshot's unit"
    )
    plot.add_argument("--level", type=int, help="default: the finest that gives at most 2048 pixels a side")
    plot.add_argument("--patches", action="store_true", help="outline the refined patches")
    plot.add_argument("--dpi", type=int, default=150)
    options = parser.parse_args()
    picture = options.output or (
        options.results[0].with_suffix(".png") if len(options.results) == 1 else "comparison.png"
    )
    try:
        with ExitStack() as stack:
            results = [stack.enter_context(Result(path, options.physical)) for path in options.results]
            if len(results) > 1:
                drawing = compare(results, options.labels, options.fields)
            else:
                view = options.axis, options.center, options.width, options.level, options.patches
                drawing = figure(results[0], *view, options.fields, options.projections)
        drawing.savefig(picture, dpi=options.dpi)
    except (ValueError, OSError) as error:
        parser.exit(2, f"error: {error}\n")
    print(f"wrote {picture}")

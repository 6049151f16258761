"""The command `vortexp`."""

import argparse
from pathlib import Path

from .plot import figure
from .result import Result


def main() -> None:
    parser = argparse.ArgumentParser(prog="vortexp", description="Tools for the results of vortexp-mpi.")
    plot = parser.add_subparsers(dest="command", required=True).add_parser("plot", help="draw slices and spectra")
    plot.add_argument("result", type=Path)
    plot.add_argument("-o", "--output", type=Path, help="a picture, such as .png or .pdf (default: beside the result)")
    plot.add_argument("--axis", choices=list("xyz"), default="z", help="across the slice (default z)")
    plot.add_argument(
        "--center", type=float, nargs=3, metavar=("X", "Y", "Z"), help="default: of the region, or the densest cell"
    )
    plot.add_argument("--width", type=float, help="default: the region, or the whole domain")
    plot.add_argument("--level", type=int, help="default: the finest that gives at most 2048 pixels a side")
    plot.add_argument("--patches", action="store_true", help="outline the refined patches")
    plot.add_argument("--dpi", type=int, default=150)
    options = parser.parse_args()
    picture = options.output or options.result.with_suffix(".png")
    try:
        with Result(options.result) as result:
            drawing = figure(result, options.axis, options.center, options.width, options.level, options.patches)
        drawing.savefig(picture, dpi=options.dpi)
    except (ValueError, OSError) as error:
        parser.exit(2, f"error: {error}\n")
    print(f"wrote {picture}")

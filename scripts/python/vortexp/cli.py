"""The command `vortexp`."""

import argparse
from contextlib import ExitStack
from pathlib import Path

from . import __version__
from .curves import CHARTS
from .plot import compare, figure, save
from .result import Result
from .stacks import STACKS


def main() -> None:
    parser = argparse.ArgumentParser(prog="vortexp", description="Tools for the results of vortexp-mpi.")
    parser.add_argument("--version", action="version", version=f"vortexp {__version__}")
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
        help=f"fields on the mesh; maps, or one such as maps/dispersion; {', '.join(CHARTS)}; for a sample {', '.join(STACKS)}",
    )
    plot.add_argument("--projections", action="store_true", help="draw a projection beside each slice")
    plot.add_argument("--labels", nargs="+", metavar="LABEL", help="one for each of several results")
    plot.add_argument("-o", "--output", type=Path, help="a picture, such as .png or .pdf (default: beside the result)")
    plot.add_argument("--axis", choices=list("xyz"), default="z", help="across the slice (default z)")
    plot.add_argument(
        "--center", type=float, nargs=3, metavar=("X", "Y", "Z"), help="default: of the region, or the densest cell"
    )
    plot.add_argument("--width", type=float, help="default: the region, or the whole domain")
    plot.add_argument("--radius", type=float, help="of a circle about the centre (default: a halo's own)")
    plot.add_argument("--beam", type=float, help="smooth the line-of-sight maps to this full width at half maximum")
    plot.add_argument("--halo", type=int, metavar="PLACE", help="draw one halo of a sample; 0 is the most massive")
    plot.add_argument("--title", help="in place of the usual one; an empty one leaves it out")
    plot.add_argument(
        "--physical", action="store_true", help="take these lengths in physical kpc, not in the snapshot's unit"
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
            if options.halo is not None:
                results = [result.halo(options.halo) for result in results]
            if len(results) > 1:
                drawing = compare(results, options.labels, options.fields)
            else:
                view = options.axis, options.center, options.width, options.level, options.patches
                drawing = figure(results[0], *view, options.fields, options.projections, options.radius, options.beam)
        if options.title is not None:
            drawing.suptitle(options.title)
        save(drawing, picture, options.dpi)
    except (ValueError, OSError) as error:
        parser.exit(2, f"error: {error}\n")
    print(f"wrote {picture}")

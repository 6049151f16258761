"""The command `vortexp`."""

import argparse
import sys
from contextlib import ExitStack, suppress
from pathlib import Path

from . import __version__
from .curves import CHARTS
from .plot import compare, figure, save
from .printing import TABLES, print_table
from .result import Result
from .stacks import STACKS


def _add_plot(plot: argparse.ArgumentParser) -> None:
    plot.set_defaults(carry_out=_plot)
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
    plot.add_argument("--width", type=float, help="of the slices and the maps (default: the region, or the domain)")
    plot.add_argument("--radius", type=float, help="of a circle about the centre (default: a halo's own)")
    plot.add_argument("--beam", type=float, help="smooth the line-of-sight maps to this full width at half maximum")
    plot.add_argument(
        "--range", type=float, nargs=2, metavar=("LOW", "HIGH"), help="of the colours, in the unit that is shown"
    )
    plot.add_argument("--halo", type=int, metavar="PLACE", help="draw one halo of a sample; 0 is the most massive")
    plot.add_argument("--title", help="in place of the usual one; an empty one leaves it out")
    plot.add_argument(
        "--physical", action="store_true", help="take these lengths in physical kpc, not in the snapshot's unit"
    )
    plot.add_argument("--level", type=int, help="default: the finest that gives at most 2048 pixels a side")
    plot.add_argument("--patches", action="store_true", help="outline the refined patches")
    plot.add_argument("--dpi", type=int, default=150)


def _plot(options: argparse.Namespace) -> None:
    picture = options.output or (
        options.results[0].with_suffix(".png") if len(options.results) == 1 else "comparison.png"
    )
    with ExitStack() as stack:
        results = [stack.enter_context(Result(path, options.physical)) for path in options.results]
        if options.halo is not None:
            results = [result.halo(options.halo) for result in results]
        if len(results) > 1:
            drawing = compare(results, options.labels, options.fields)
        else:
            view = options.axis, options.center, options.width, options.level, options.patches
            style = options.radius, options.beam, options.range
            drawing = figure(results[0], *view, options.fields, options.projections, *style)
    if options.title is not None:
        drawing.suptitle(options.title)
    save(drawing, picture, options.dpi)
    print(f"wrote {picture}")


def _add_table(table: argparse.ArgumentParser) -> None:
    table.set_defaults(carry_out=_table)
    table.add_argument("result", type=Path)
    table.add_argument("name", choices=TABLES)
    table.add_argument("--halo", type=int, metavar="PLACE", help="of one halo of a sample; 0 is the most massive")


def _table(options: argparse.Namespace) -> None:
    # A reader such as head may leave early.
    with Result(options.result) as result, suppress(BrokenPipeError):
        print_table(result if options.halo is None else result.halo(options.halo), options.name, sys.stdout)


def main() -> None:
    parser = argparse.ArgumentParser(prog="vortexp", description="Tools for the results of vortexp-mpi.")
    parser.add_argument("--version", action="version", version=f"vortexp {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    _add_plot(commands.add_parser("plot", help="draw maps, spectra and profiles"))
    _add_table(commands.add_parser("table", help="print a table as comma-separated values, with its units"))
    options = parser.parse_args()
    try:
        options.carry_out(options)
    except (ValueError, OSError) as error:
        parser.exit(2, f"error: {error}\n")

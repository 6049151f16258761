"""The studies of the paper. Each prints a Markdown table and returns a figure."""

from collections.abc import Iterable, Sequence

import numpy as np
from matplotlib import pyplot
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

import vortexp

from .trial import COMPONENTS, KERNELS, Array, Mocks

TESTS = (1, 2, 3, 4)
NEIGHBOURS = (58, 137, 356)
PAPER_SLOPES = {1: 1.1, 2: 1.1, 3: 1.58, 4: 1.31}


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    print("", *("| " + " | ".join(row) + " |" for row in [header, ["---"] * len(header), *rows]), sep="\n", flush=True)


def medians(errors: list[Array]) -> str:
    return " / ".join(f"{np.median(part):.1e}" for part in errors)


def kernels(mocks: Mocks) -> Figure:
    """The four tests and the mass, for each kernel and number of neighbours."""
    figure, axes = pyplot.subplots(2, 4, figsize=(13, 6), sharex=True, layout="constrained")
    rows = {(kernel, count): [kernel, str(count)] for kernel in KERNELS for count in NEIGHBOURS}
    masses = {}
    for test in TESTS:
        trial = mocks(test, 1)
        for number, kernel in enumerate(KERNELS):
            spreads = []
            for count in NEIGHBOURS:
                errors = trial.errors(kernel=kernel, neighbours=count).smoothed
                rows[kernel, count].append(medians(errors))
                spreads.append(np.percentile(errors, [16, 50, 84], axis=1))
                masses[count] = trial.gridded_mass()
            for part, name in enumerate(COMPONENTS):
                low, middle, high = np.array(spreads)[:, :, part].T
                shifted = np.array(NEIGHBOURS) * 1.05 ** (number - 2)
                panel = axes[part, test - 1]
                panel.errorbar(shifted, middle, [middle - low, high - middle], marker="o", lw=1, label=kernel)
                panel.set(xscale="log", yscale="log", title=f"Test {test}, {name}")
                panel.set_xticks(NEIGHBOURS, map(str, NEIGHBOURS))
                panel.set_xticks([], minor=True)
    figure.supxlabel("neighbours")
    figure.supylabel("relative error: median, 16th and 84th percentile")
    axes[0, 0].legend(ncols=2)
    print_table(["Kernel", "Neighbours", *(f"Test {test}" for test in TESTS)], rows.values())
    print_table(["Neighbours", "Excess mass"], ([str(count), f"{mass - 1:+.2%}"] for count, mass in masses.items()))
    return figure


def convergence(mocks: Mocks) -> Figure:
    """Each order at an eighth of, once and eight times the standard number of particles."""
    figure, axes = pyplot.subplots(1, 4, figsize=(13, 3.6), layout="constrained")
    factors, orders = (1 / 8, 1, 8), (0, 1, 2)
    slopes, standard = [], [[f"order {order}"] for order in orders]
    for test, panel in zip(TESTS, axes, strict=True):
        found = np.empty((len(factors), len(orders), 2))
        for size, factor in enumerate(factors):
            trial = mocks(test, factor)
            for order in orders:
                errors = trial.errors(f"assignment.order={order}")
                chosen = errors.analytic if order else errors.smoothed
                found[size, order] = np.median(chosen, axis=1)
                standard[order] += [medians(chosen)] * (factor == 1)
        lengths = np.array(factors) ** (-1 / 3)
        fitted = np.polyfit(np.log(lengths), np.log(found).mean(axis=2), 1)[0]
        at_rounding = found.max(axis=(0, 2)) < 1e-6
        ours = ["exact" if exact else f"{slope:.2f}" for slope, exact in zip(fitted, at_rounding, strict=True)]
        slopes.append([f"Test {test}", str(PAPER_SLOPES[test]), *ours])
        for order in orders:
            panel.loglog(lengths, found[:, order, 0], "o-", color=f"C{order}", label=f"order {order}")
            panel.loglog(lengths, found[:, order, 1], "s--", color=f"C{order}", mfc="none")
        panel.set(title=f"Test {test}", xlabel="particle spacing over the standard one")
        panel.set_xticks(lengths, ["2", "1", "1/2"])
        panel.set_xticks([], minor=True)
    axes[0].set_ylabel("median error (dashed: solenoidal)")
    axes[0].legend()
    print_table(["", *(f"Test {test}" for test in TESTS)], standard)
    print_table(["Power of h", "Paper", *(f"Order {order}" for order in orders)], slopes)
    return figure


def error_map(mocks: Mocks) -> Figure:
    """The errors of Test 3 at order 2 on five ranks, in a slice, without and with the patches."""
    trial = mocks(3, 1)
    fields = "output.grid=[velocity_compressive,velocity_solenoidal]"
    trial.run("assignment.order=2", "domain.periodic=true", fields, "output.particles=[]", ranks=5)
    figure, axes = pyplot.subplots(1, 2, figsize=(11, 5), sharey=True, layout="constrained")
    scale, height = LogNorm(1e-5, 2e-3), 0.5
    with vortexp.open(trial.result) as result:
        for patch in (patch for level in result.levels for patch in level.patches):
            plane = int(height / patch.level.cell_size) - patch.low[2]
            if not 0 <= plane < patch.shape[2]:
                continue
            at = 2 * np.pi * patch.centres()[:, :, plane]
            truths = np.sin(at), np.sin(2 * np.roll(at, -1, axis=-1)) + np.sin(3 * np.roll(at, -2, axis=-1))
            found = [patch.read(f"velocity_{name}")[:, :, plane] for name in COMPONENTS]
            error = np.sqrt(((np.array(found) - truths) ** 2).sum(axis=(0, -1)))
            (left, bottom, _), (right, top, _) = patch.min, patch.max
            for panel in axes:
                image = panel.imshow(error.T, norm=scale, origin="lower", extent=(left, right, bottom, top))
            axes[1].add_patch(Rectangle((left, bottom), right - left, top - bottom, fill=False, ec="w", lw=0.5))
    for panel in axes:
        panel.set(xlim=(0.1, 0.9), ylim=(0.1, 0.9), xlabel="x")
    axes[0].set_ylabel("y")
    figure.colorbar(image, ax=axes, label="error of both components")
    return figure

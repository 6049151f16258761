"""Line-of-sight maps, structure functions and their figures."""

import subprocess
import sys
from itertools import combinations

import numpy as np
import pytest
import unyt
from matplotlib.colors import LogNorm
from matplotlib.patches import Circle

import vortexp
from vortexp.plot import figure

CENTER, RADIUS = np.array([0.01, 0.5, 0.98]), 0.1
SETTINGS = {
    "filter": {"mode": "fixed", "kernel": "gaussian", "length": "0.5 R", "shocks.method": "gas"},
    "mesh.base_cells": 16,
    "maps": {"pixels": 80, "weight": "mass"},
    "structure_functions.pairs": 5000,
    "spectra.weight": "mass",
    "profiles.bins": 8,
    "output.grid": ["mach", "velocity", "velocity_turbulent", "velocity_compressive"],
    "input.units": {"length_in_cm": 3.085677581e24, "mass_in_g": 1.98841e43, "velocity_in_cm_per_s": 1e5},
}


@pytest.fixture(scope="module")
def sample(tmp_path_factory):
    """A clump across two faces, which moves along z by 300 + 1000 (x + y). The second halo has no gas."""
    folder, rng = tmp_path_factory.mktemp("sight"), np.random.default_rng(3)
    position = np.vstack([rng.uniform(size=(3000, 3)), (CENTER + 0.06 * rng.standard_normal((20_000, 3))) % 1])
    offset = (position - CENTER + 0.5) % 1 - 0.5
    velocity = np.outer(300 + 1000 * (offset[:, 0] + offset[:, 1]), [0, 0, 1])
    paths = {"output.path": folder / "sample.h5", "halos.results": str(folder / "halo_{halo}.h5")}
    halos = np.array([[*CENTER, RADIUS], [0.5, 0.1, 0.5, 0.01]])
    energy = np.full(len(position), 1e4)
    with vortexp.decompose(
        position, velocity, 1.0, box=1, internal_energy=energy, halos=halos, settings=SETTINGS | paths, physical=True
    ) as opened:
        yield opened


@pytest.fixture
def own(sample):
    with vortexp.open(sample.path.with_name("halo_0.h5"), physical=True) as opened:
        yield opened


def test_a_halo_of_a_summary_has_the_tables_of_its_own_result(sample, own):
    halo = sample.halo(0)
    for read in "maps", "structure_functions", "spectra", "profiles":
        np.testing.assert_equal(dict(getattr(halo, read)()), dict(getattr(own, read)()))
        attributes = {name: value for name, value in own.table_attributes(read).items() if name != "attribute_units"}
        np.testing.assert_equal(halo.table_attributes(read), attributes)
    assert sample.maps()["velocity"].shape == (2, 80, 80) and np.isnan(sample.maps()["weight"][1]).all()
    for attempt, message in [
        (lambda: sample.halo(1), "was not analysed: its region holds"),
        (lambda: sample.halo(2), "places are 0 to 1"),
        (lambda: own.halo(0), "not the summary"),
        (lambda: sample.maps().in_aperture(1), "maps of all halos"),
        (lambda: figure(sample, fields=["maps"]), "--halo"),
        (lambda: own.maps().in_aperture(150, (100, 0)), "leaves the map"),
        (lambda: own.maps().through_beam(0), "one positive length"),
    ]:
        with pytest.raises(vortexp.ResultError, match=message):
            attempt()


def test_apertures_and_beams_average_the_sums(own):
    maps = own.maps()
    offset = (own.particles("position") - 1000 * CENTER + 500) % 1000 - 500
    along = offset[:, 0] + offset[:, 1]
    radii = np.hypot(offset[:, 0], offset[:, 1])
    ring = maps.in_aperture(0.19 * unyt.Mpc, inner_radius=5)
    within = (radii > 5) & (radii < 190)
    assert ring["weight"] == pytest.approx(1e10 * within.sum(), rel=0.02)
    assert ring["dispersion"] == pytest.approx(along[within].std(), rel=0.02)
    assert maps.in_aperture(20, (50, 0))["velocity"] == pytest.approx(50, rel=0.1)
    assert maps.in_mask(np.ones((80, 80)))["dispersion"] == pytest.approx(along.std(), rel=1e-5)
    # Within a beam of 2.355 σ, the gas has the variance 1 / (1/σ² + 1/60²) along each axis, besides the kernel's.
    sharp, smooth = (seen.in_aperture(3)["dispersion"] for seen in (maps, maps.through_beam(2.355 * 40)))
    assert smooth**2 - sharp**2 == pytest.approx(2 / (40**-2 + 60**-2), rel=0.1)
    assert maps.through_beam(10)["weight"].sum() == pytest.approx(maps["weight"].sum(), rel=0.002)


def test_a_slice_shows_the_region(own):
    plane = own.slice("velocity")
    assert np.array(plane.extent) == pytest.approx([-190, 210, 300, 700], abs=20)


def test_a_figure_is_about_the_halo_and_its_parts_share_their_colours(own):
    drawing = figure(own)
    panels = {panel.get_title(): panel for panel in drawing.axes}
    for panel in (panel for panel in drawing.axes if panel.images):
        assert panel.get_xlim() == pytest.approx((-200, 200), abs=20)
        assert [circle.radius for circle in panel.findobj(Circle)] == pytest.approx([100, 100])
    turbulent, compressive, total, mach = (
        panels[title].images[0]
        for title in ("Turbulent velocity", "Compressive velocity", "Total velocity", "Mach number")
    )
    assert turbulent.get_clim() == compressive.get_clim() != total.get_clim()
    assert np.median(total.get_array().data) < 200 and isinstance(mach.norm, LogNorm)
    drawing.draw_without_rendering()
    for title, entries in [
        ("Energy spectra", {"$k^{-5/3}$", "within the kernel"}),
        ("Structure functions", {"$r^{2/3}$", "within the kernel"}),
        ("Velocity profiles", {"under 30 particles", "particles' own"}),
    ]:
        legend = panels[title].get_legend()
        assert entries <= {text.get_text() for text in legend.get_texts()}
        assert not any(legend.get_window_extent().overlaps(panel.bbox) for panel in drawing.axes)
    (slope,) = (line for line in panels["Energy spectra"].lines if "5/3" in line.get_label())
    assert np.divide(*np.diff(np.log(slope.get_xydata()), axis=0)[0]) == pytest.approx(-3 / 5)


def test_no_label_is_cut_off_or_meets_another(own):
    drawing = figure(own, fields=["maps/weight", "maps/velocity", "maps/dispersion"] * 2)
    drawing.suptitle("")
    # As wide as those of a real cluster.
    for panel in drawing.axes[:6]:
        panel.yaxis.set_major_formatter("{x:.2f}")
    drawing.draw_without_rendering()
    panels = [panel for outer in drawing.axes for panel in (outer, *outer.child_axes)]
    labels = [panel.yaxis.label.get_window_extent() for panel in panels if panel.get_ylabel()]
    assert len(labels) == 12
    assert all(label.x0 > 0 and label.x1 < drawing.bbox.x1 for label in labels)
    assert not any(label.overlaps(other) for label, other in combinations(labels, 2))


def test_a_map_takes_a_width_and_a_range_and_shows_where_it_is_clipped(own):
    (panel,) = figure(own, fields=["maps/velocity"], width=98, colour_range=(-30, 900)).axes
    (image,) = panel.images
    assert panel.get_xlim() == pytest.approx((-50, 50))
    assert image.get_array().data.T == pytest.approx(own.maps()["velocity"][30:50, 30:50])
    assert (image.get_clim(), image.colorbar.extend) == ((-30, 900), "min")
    with pytest.raises(vortexp.ResultError, match=r"maps\.direction"):
        figure(own, "x", fields=["maps"])
    with pytest.raises(ValueError, match="above 0"):
        figure(own, fields=["maps/weight"], colour_range=(0, 1))


def test_the_command_draws_a_halo_s_map_as_a_pdf_with_outline_fonts(sample, tmp_path):
    arguments = [sample.path, "--halo", "0", "--fields", "maps/dispersion", "--beam", "0.02", "-o", tmp_path / "a.pdf"]
    subprocess.run([sys.executable, "-m", "vortexp", "plot", *arguments], check=True)
    document = (tmp_path / "a.pdf").read_bytes()
    assert b"/FontFile2" in document and b"/Type3" not in document

"""VTK and yt see the positions, volumes and values that the file holds."""

import numpy as np
import pytest
from conftest import flow

import vortexp


def assert_leaves_are_right(result, centres, volumes, velocities, densities):
    assert volumes.sum() == pytest.approx(400)
    assert volumes.min() == pytest.approx(result.levels[-1].cell_size ** 3)
    assert np.percentile(abs(velocities - flow(centres)), 99) < 1e-4
    base = result.cube("density", level=0).values
    assert (volumes * densities).sum() == pytest.approx(base.sum(dtype=float) * result.levels[0].cell_size ** 3)


def test_vtk(result):
    from vtkmodules.util.numpy_support import vtk_to_numpy
    from vtkmodules.vtkIOHDF import vtkHDFReader

    reader = vtkHDFReader()
    reader.SetFileName(str(result.path))
    reader.Update()
    mesh, columns = reader.GetOutput(), []
    assert mesh.GetNumberOfLevels() == 12
    for level in range(12):
        for block in range(len(result.levels[level].patches)):
            grid = mesh.GetDataSetAsImageData(level, block)
            shape, data = np.array(grid.GetDimensions()) - 1, grid.GetCellData()
            cells = np.indices(shape[::-1]).reshape(3, -1)[::-1].T
            centres = np.array(grid.GetBounds()[::2]) + (cells + 0.5) * grid.GetSpacing()
            values = [vtk_to_numpy(data.GetArray(name)) for name in ("velocity", "density")]
            visible = np.array([grid.IsCellVisible(cell) for cell in range(len(cells))], bool)
            columns.append(
                [part[visible] for part in (centres, np.full(len(cells), np.prod(grid.GetSpacing())), *values)]
            )
    assert_leaves_are_right(result, *map(np.concatenate, zip(*columns, strict=True)))


def test_yt(result):
    dataset = result.to_yt()
    cells = dataset.all_data()
    centres = np.stack([cells["index", axis].to_value("code_length") for axis in "xyz"], axis=1)
    velocities = np.stack([cells["gas", f"velocity_{axis}"].to_value("code_velocity") for axis in "xyz"], axis=1)
    volumes, densities = cells["index", "cell_volume"].to_value("code_length**3"), cells["gas", "density"]
    assert_leaves_are_right(result, centres, volumes, velocities, densities.to_value("code_density"))
    assert dataset.domain_width.to_value("kpc") == pytest.approx([10, 8, 5], rel=1e-4)


@pytest.mark.parametrize(("low", "side"), [([-28.96, -46.12, -34.36], 4.05), ([23.51, 26.16, 48.6], 58.39)])
def test_yt_takes_patches_whose_edges_are_not_round(low, side):
    rng = np.random.default_rng(3)
    unit = np.vstack([rng.random((1000, 3)), 0.5 + 0.04 * rng.standard_normal((1000, 3))])
    with vortexp.decompose(low + unit * side, unit, 1.0, [low, np.add(low, side)], quiet=True) as result:
        volumes = result.to_yt().all_data()["index", "cell_volume"].to_value("code_length**3")
        assert len(result.levels) > 1 and volumes.sum() == pytest.approx(side**3)

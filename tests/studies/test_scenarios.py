import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from patnb.studies.scenarios import add_noise, material_map, scenario_2d, scenario_3d


def test_scenario_2d_has_the_papers_materials_and_200_sensors_on_their_interface():
    s = scenario_2d(512)
    pairs = np.stack([s.medium.sound_speed.ravel(), s.medium.density.ravel()], axis=1)
    assert np.unique(pairs[::7], axis=0).tolist() == [[1400, 1200], [1500, 1000], [1560, 800]]
    assert (s.medium.sound_speed[0] == 1500).all()
    assert (s.medium.sound_speed[s.p0 == 1] == 1560).all()

    nodes = s.sensors.indices_on(s.grid).astype(int)
    assert len(np.unique(nodes, axis=0)) == 200
    for i, j in nodes:
        assert set(s.medium.sound_speed[i - 1 : i + 2, j - 1 : j + 2].ravel()) == {1400, 1500}
    depth, width = s.sensors.positions.T
    curvature, *_ = parabola = np.polyfit(width, depth, 2)
    assert curvature > 1
    assert np.abs(np.polyval(parabola, width) - depth).max() < 2 / 512


def test_scenario_3d_has_a_sphere_under_a_full_plane_of_sensors():
    s = scenario_3d(40, side=0.02)
    assert s.p0.sum() / 40**3 == pytest.approx(4 / 3 * np.pi * 0.2**3, rel=0.01)
    assert np.array_equal(s.sensors.indices_on(s.grid), np.argwhere(np.ones((1, 40, 40))))
    assert s.grid.spacing == (0.0005,) * 3
    assert s.sensors.positions[0] == pytest.approx([0, 0, 0])


@given(st.sampled_from([scenario_2d, scenario_3d]), st.integers(8, 20))
def test_sound_from_every_source_reaches_every_sensor_in_time(build, size):
    s = build(size)
    sources = s.grid.positions_of(np.argwhere(s.p0 >= 0.5))
    distances = np.linalg.norm(sources[:, None] - s.sensors.positions, axis=-1)
    assert distances.max(initial=0) < s.time.duration * s.medium.sound_speed.min()
    assert s.p0.min() == 0 < s.p0.max() <= 1


def test_a_finer_scenario_is_the_same_object():
    assert np.array_equal(material_map(96)[::2, ::2], material_map(48))


def test_noise_has_the_stated_size_and_follows_its_seed():
    clean = np.full((200, 200), -3.0, np.float32)
    noisy = add_noise(clean, 0.1, seed=4)
    assert noisy.dtype == np.float32
    assert (noisy - clean).std() == pytest.approx(0.3, rel=0.02)
    assert np.array_equal(noisy, add_noise(clean, 0.1, seed=4))
    assert not np.array_equal(noisy, add_noise(clean, 0.1, seed=5))


@pytest.mark.parametrize(
    "options", [{"size": 7}, {"size": 16.5}, {"side": 0}, {"travel": -1}, {"n_sensors": 1000}]
)
def test_bad_options_are_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        scenario_2d(**options)

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from distributed import Client, LocalCluster

import symmagnus as sm

pytestmark = pytest.mark.filterwarnings("error::symmagnus.errors.AccuracyWarning")

AXES = {"Omega_0": [0.05, 0.3], "delta": [0, 0.2, 2]}
TIMES = np.linspace(0, 50, 60)


@pytest.fixture(scope="module")
def eff():
    return sm.effective(sm.load("lambda_system"), 2)


@pytest.fixture(scope="module")
def serial(eff):
    return sm.sweep(eff, AXES, times=TIMES)


def test_each_point_equals_a_validation(eff, serial):
    one = sm.validate(eff, {"Omega_0": 0.3, "delta": 0.2}, TIMES).orders[2]
    assert serial.subspace[2][1, 1] == pytest.approx(one.fidelity.subspace.min())
    assert serial.postselected[2][1, 1] == pytest.approx(one.fidelity.postselected.min())
    assert serial.kicked[2][1, 1] == pytest.approx(one.kicked.subspace.min())
    assert np.isnan(serial.subspace[2][:, 2]).all()


def test_threads(eff, serial):
    with ThreadPoolExecutor(3) as pool:
        threaded = sm.sweep(eff, AXES, times=TIMES, executor=pool)
    np.testing.assert_allclose(threaded.kicked[2], serial.kicked[2])


def test_a_dask_cluster(eff, serial):
    cluster = LocalCluster(
        n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None
    )
    with cluster, Client(cluster) as client:
        spread = sm.sweep(eff, AXES, times=TIMES, executor=client.get_executor())
    np.testing.assert_allclose(spread.postselected[2], serial.postselected[2])


def test_the_map_has_a_panel_for_each_order(serial, tmp_path):
    figure = serial.plot(tmp_path / "map.pdf")
    assert [axes.get_title()[:7] for axes in figure.axes[:2]] == ["order 1", "order 2"]
    assert (tmp_path / "map.pdf").read_bytes().startswith(b"%PDF")

"""A short version of `./run faults`."""
import fault_run
import pytest


@pytest.mark.parametrize("store", fault_run.STORES)
def test_nothing_acknowledged_is_lost_or_changed(store, tmp_path):
    tally = fault_run.run(store, faults=15, seed=1, folder=tmp_path)
    assert tally["jobs checked"] > 0

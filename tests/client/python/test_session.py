import pytest
import slinky
from numpy.testing import assert_allclose, assert_array_equal
from slinky import exchange
from slinkyd import hanging

ENGINES = [{"engine": "der"}, {"model": "slinky"}, {"model": "universal"}]
IN_3D = [ENGINES[0], ENGINES[2]]

pytestmark = pytest.mark.filterwarnings("ignore::slinky.SlinkyWarning")


@pytest.mark.parametrize("direct", [True, False])
def test_a_refused_command_changes_nothing(client, monkeypatch, direct):
    if not direct:
        monkeypatch.setattr(exchange, "cygrpc", None)
    with client.session(hanging(), engine="esnn") as session:
        mark = session.snapshot()
        wanted = session.step(0.02)
        session.reset(mark)
        with pytest.raises(slinky.SlinkyError, match=r"loads\[0\].at: 2") as refusal:
            session.step(0.02, first_clamp=[0, 0.1, 0, 0, 0, 0], loads=[{"at": 2}])
        assert refusal.value.code == "INVALID_ARGUMENT"
        assert_array_equal(session.step(0.02).bars, wanted.bars)
        assert session.reset(mark).time == 0
    with pytest.raises(slinky.SlinkyError, match="has ended"):
        session.step(0)
    with pytest.raises(slinky.SlinkyError, match="^damping: -1"):
        client.session(hanging(damping=-1))


def test_a_reset_goes_on_after_the_solver_has_failed(client):
    with client.session(hanging(), engine="esnn") as session:
        wanted = session.step(0.02)
        with pytest.raises(slinky.SlinkyError) as failure:
            session.step(0.05, loads=[{"force": [0, 1e12, 0]}])
        assert failure.value.code == "ABORTED"
        with pytest.raises(slinky.SlinkyError, match="reset"):
            session.step(0.02)
        session.reset()
        assert_array_equal(session.step(0.02).bars, wanted.bars)


def test_closing_the_client_ends_its_sessions(server):
    with slinky.Client(server.address) as client:
        session = client.session(hanging(), engine="esnn")
    with pytest.raises(slinky.SlinkyError):
        session.step(0.01)


@pytest.mark.parametrize("choice", IN_3D, ids=str)
def test_a_given_state_goes_on_as_the_run_that_it_came_from(client, choice):
    scenario = hanging(20, duration=0.05, first_end="free", start={"span": 0.1})
    with client.session(scenario, **choice) as session:
        start, middle = session.frame, session.step(0.03)
        mark, end = session.snapshot(), session.step(0.05)
        assert session.reset(start=middle).time == 0
        assert_allclose(session.step(0.05).rings[:, :3], end.rings[:, :3], atol=1e-3)
        assert_array_equal(session.reset(mark).rings, middle.rings)
        assert_array_equal(session.reset().rings, start.rings)
    run = client.run(scenario, start=slinky.State(rings=middle.rings), **choice)
    assert_allclose(run.rings[-1, :, :3], end.rings[:, :3], atol=1e-3)


@pytest.mark.parametrize("choice", IN_3D, ids=str)
def test_a_state_that_overlaps_itself_is_refused(client, choice):
    with client.session(hanging(contact=True), **choice) as session:
        rings = session.step(0.01).rings.copy()
        rings[:, 0] /= 3
        with pytest.raises(slinky.SlinkyError, match=r"^start\.rings.*\d"):
            session.reset(start=slinky.State(rings))
        assert session.step(0).time == 0.01


@pytest.mark.parametrize("choice", ENGINES, ids=str)
def test_a_released_end_is_gripped_where_it_lies(client, choice):
    with client.session(hanging(), **choice) as session:
        with pytest.raises(slinky.SlinkyError, match="held already"):
            session.step(0.01, first_clamp="grip")
        fallen = session.step(0.05, first_clamp="release").rings[0, :3]
        assert fallen[0] > 0.01
        assert_allclose(session.step(0.05, first_clamp="grip").rings[0, :3], fallen, atol=1e-3)
        moved = session.step(0.1, first_clamp=slinky.ClampPose([0, 0.02, 0]))
        assert_allclose(moved.rings[0, :3], fallen + [0, 0.02, 0], atol=1e-3)


@pytest.mark.parametrize("choice", IN_3D, ids=str)
def test_an_obstacle_is_moved_as_a_clamp_is(client, choice):
    floor = {"plane": {"point": [0.006, 0, 0], "normal": [-1, 0, 0]}}
    scenario = hanging(first_end="free", contact=True, damping=30, obstacles=[floor])
    with client.session(scenario, **choice) as session:
        resting = session.step(0.3).rings[-1, 0]
        session.step(0.2, obstacles={0: slinky.ClampPose([-0.01, 0, 0])})
        assert_allclose(session.step(0.2).rings[-1, 0], resting - 0.01, atol=1e-4)
        with pytest.raises(slinky.SlinkyError, match=r"obstacles\[0\].index: 1"):
            session.step(0.1, obstacles={1: slinky.ClampPose()})

"""Each format is read back by a reader that is not ours. formats.cjs has glTF and MCAP."""
import csv
import resource
import xml.etree.ElementTree as xml
import zipfile

import grpc
import numpy as np
import pytest
from slinky.v1 import job_service_pb2
from slinkyd import ROOT, hanging
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLPolyDataReader

FORMATS = ["csv", "npz", "glb", "pvd", "mcap", "svg"]
SVG = "{http://www.w3.org/2000/svg}"


@pytest.fixture
def job(slinky):
    swinging = hanging(gravity=[9.8, -1, 0], first_end={"clamp": {"release_at": 0.15}})
    swinging["der"] = {"nodes_per_cycle": 16}
    return slinky.json("run", slinky.scenario(swinging), "--nodes")["job"]


@pytest.fixture
def frames(server, job):
    """The job's frames, straight from the server."""
    with grpc.insecure_channel(server.address) as channel:
        stream = channel.unary_stream(
            "/slinky.v1.JobService/StreamFrames",
            job_service_pb2.StreamFramesRequest.SerializeToString,
            job_service_pb2.StreamFramesResponse.FromString,
        )
        responses = stream(job_service_pb2.StreamFramesRequest(id=job, nodes=True))
        return [frame for response in responses for frame in response.frames]


def test_csv_has_every_bit(slinky, job, frames):
    for flags, field in (([], "bars"), (["--nodes"], "nodes")):
        rows = list(csv.reader(slinky("export", job, *flags, "-o", "-").splitlines()))[1:]
        numbers = [float(cell) for row in rows for cell in row[2:]]
        assert numbers == [x for frame in frames for x in getattr(frame, field)]


def test_numpy_reads_npz(slinky, job, frames):
    slinky("export", job, "--nodes", "-o", "OUT.NPZ")
    assert zipfile.ZipFile(slinky.folder / "OUT.NPZ").testzip() is None
    arrays = np.load(slinky.folder / "OUT.NPZ")
    assert arrays["time"].tolist() == [frame.time for frame in frames]
    assert (arrays["bars"] == np.reshape([f.bars for f in frames], (21, 8, 6))).all()
    assert (arrays["nodes"] == np.reshape([f.nodes for f in frames], (21, 129, 3))).all()
    assert arrays["energies"][:, 1].tolist() == [frame.energies.elastic for frame in frames]
    held = frames[5].first_reaction
    assert arrays["first_reaction"][5].tolist() == [*held.force, *held.torque]
    assert np.isnan(arrays["first_reaction"][-1]).all() and np.isnan(arrays["min_gap"]).all()
    assert arrays["scenario"].item().decode() == slinky("show", job, "--scenario")


def test_vtk_reads_pvd(slinky, job, frames):
    for _ in range(2):
        slinky("export", job, "-o", 'a "b" & c.pvd')
    steps = xml.parse(slinky.folder / 'a "b" & c.pvd').findall("Collection/DataSet")
    assert [float(step.get("timestep")) for step in steps] == [frame.time for frame in frames]
    for step, frame in zip(steps, frames):
        reader = vtkXMLPolyDataReader()
        reader.SetFileName(str(slinky.folder / step.get("file")))
        reader.Update()
        wire = reader.GetOutput()
        assert vtk_to_numpy(wire.GetPoints().GetData()).ravel().tolist() == list(frame.nodes)
        assert (wire.GetNumberOfLines(), wire.GetCell(0).GetNumberOfPoints()) == (1, 129)
        assert (abs(vtk_to_numpy(wire.GetPointData().GetNormals())[:, 0]) > 0.95).all()

    (slinky.folder / 'a "b" & c_frames/notes.txt').write_text("mine")
    assert "more than an earlier export" in slinky.fails("export", job, "-o", 'a "b" & c.pvd')


@pytest.mark.parametrize("count", [1, 2, 128, 129, 130, 701])
def test_svg_keeps_evenly_spaced_frames_and_the_last(slinky, count):
    scenario = slinky.scenario(hanging(duration=(count - 1) / 1000, frame_interval=0.001))
    picture = xml.fromstring(slinky("run", scenario, "-o", "-", "--format", "svg"))
    motion = picture.find(f".//{SVG}path/{SVG}animate")
    if count == 1:
        assert motion is None and picture.find(f".//{SVG}path[@id='wire']").get("d")
        return
    times = np.array(motion.get("keyTimes").split(";"), float)
    assert len(times) == len(motion.get("values").split(";")) <= 128
    assert len(times) >= min(count, 64) and (times[0], times[-1]) == (0, 1)
    assert np.diff(times)[:-1] == pytest.approx(times[1], abs=1e-5)


@pytest.mark.parametrize("engine", ["der", "esnn"])
def test_motion_out_of_the_plane_is_kept_or_warned_of(slinky, engine):
    sagging = hanging(gravity=[0, 0, -40], start={"equilibrium": True}, duration=0.01)
    job = slinky.json("run", slinky.scenario(sagging), "--engine", engine)["job"]
    slinky("export", job, "-o", "all.npz", "--nodes")
    arrays = np.load(slinky.folder / "all.npz")
    sag = arrays["rings"][-1, -1, 2]
    last_turn = np.array_split(arrays["nodes"][-1, 1:], 8)[-1]
    assert sag < -0.005 and last_turn[:, 2].mean() == pytest.approx(sag, abs=1e-3)
    rows = list(csv.DictReader(slinky("export", job, "--rings", "-o", "-").splitlines()))
    assert float(rows[-1]["z"]) == sag
    slinky("export", job, "-o", "bars.csv")
    assert "leaves the x-y plane" in slinky.errors


def test_a_time_range_and_a_frame_rate(slinky, job, frames):
    slinky("export", job, "--since", "0.05", "--until", "0.15", "--frame-rate", "20", "-o", "a.npz")
    assert np.load(slinky.folder / "a.npz")["time"].tolist() == [f.time for f in frames[5:16:5]]
    assert "--since: 9 s" in slinky.fails("export", job, "--since", "9", "-o", "b.npz")


def test_obstacles_are_in_every_format(slinky):
    ball = {"sphere": {"centre": [0, 1, 0], "radius": 0.1}}
    ball["keyframes"] = [{"time": 0.2, "translation": [0, 2, 0]}]
    scenario = slinky.scenario(hanging(obstacles=[{"plane": {"point": [0, -1, 0]}}, ball]))
    outputs = [word for name in FORMATS for word in ("-o", f"o.{name}")]
    slinky("run", scenario, "--engine", "esnn", "--obstacles", *outputs)
    with open(slinky.folder / "o.csv") as file:
        last = list(csv.DictReader(file))[-1]
    assert (last["obstacle"], last["dy"], float(last["fy"])) == ("1", "2", 0)
    assert np.load(slinky.folder / "o.npz")["obstacle_poses"][10, :, 1].tolist() == [0, 1]
    part = xml.parse(slinky.folder / "o.pvd").findall("Collection/DataSet[@part='1']")[-1]
    reader = vtkXMLPolyDataReader()
    reader.SetFileName(str(slinky.folder / part.get("file")))
    reader.Update()
    assert reader.GetOutput().GetBounds()[2:4] == pytest.approx((-1, 3.1))
    drawn = xml.parse(slinky.folder / "o.svg").findall(f".//{SVG}path[@class='obstacle']")
    assert [len(path) for path in drawn] == [0, 0, 1, 1]


def test_a_rod_exports_its_nodes_in_every_format(slinky):
    outputs = [word for name in FORMATS for word in ("-o", f"rod.{name}")]
    slinky("run", ROOT / "examples/cantilever.yaml", "--set", "duration=0.02", *outputs)
    assert (slinky.folder / "rod.csv").read_text().startswith("time,node,x,y,z\n0,0,-0.01,0,0\n")
    assert np.load(slinky.folder / "rod.npz")["nodes"].shape == (3, 31, 3)
    assert slinky.files() == sorted([f"rod.{name}" for name in FORMATS] + ["rod_frames"])


@pytest.mark.parametrize("name", FORMATS)
def test_a_failed_export_leaves_the_old_file_alone(slinky, job, name):
    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))

    (slinky.folder / f"out.{name}").write_text("old")
    before = slinky.files()
    message = slinky.fails("export", job, "-o", f"out.{name}", preexec_fn=limit_file_size)
    assert "File too large" in message
    assert slinky.files() == before and (slinky.folder / f"out.{name}").read_text() == "old"


def test_a_bad_output_is_refused_before_the_job_is_submitted(slinky):
    run = ["run", slinky.scenario(), "--group", "unwritten", "-o"]
    assert ".csv, .npz" in slinky.fails(*run, "out.xlsx")
    assert "No such file" in slinky.fails(*run, "absent/out.csv")
    assert "standard output" in slinky.fails(*run, "-", "--json")
    assert slinky.json("jobs", "--group", "unwritten") == []

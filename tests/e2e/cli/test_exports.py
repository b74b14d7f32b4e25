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

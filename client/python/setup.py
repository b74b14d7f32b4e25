"""Adds slinky.v1, the message classes, to the package as it is built."""
import shutil
import subprocess
from pathlib import Path

from setuptools import setup
from setuptools.command.build_py import build_py

PROTOS = Path(__file__).resolve().parents[2] / "proto"


class BuildWithMessages(build_py):
    def run(self) -> None:
        super().run()
        if shutil.which("protoc") is None:
            raise SystemExit("protoc is missing; on Debian, apt install protobuf-compiler")
        out = Path(self.get_finalized_command("build").build_lib)  # type: ignore[attr-defined]
        sources = sorted(PROTOS.glob("slinky/v1/*.proto"))
        flags = [f"-I{PROTOS}", f"--python_out={out}", f"--pyi_out={out}"]
        subprocess.run(["protoc", *flags, *map(str, sources)], check=True)
        (out / "slinky" / "v1" / "__init__.py").touch()


setup(cmdclass={"build_py": BuildWithMessages})

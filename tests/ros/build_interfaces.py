"""Build the message packages that have no wheel into this virtual environment.

The files in `interfaces/` have those fields of the real packages that skillmend and the simulated
robot use, under the same names. It needs cmake and a C++ compiler.
"""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

import numpy as np

PREFIX = Path(sys.prefix)
NEEDS = ("builtin_interfaces", "std_msgs", "geometry_msgs", "sensor_msgs", "trajectory_msgs")
MANIFEST = """<package format="3">
  <name>{name}</name><version>0.0.0</version><description>For tests</description>
  <maintainer email="nobody@example.org">skillmend</maintainer><license>Apache-2.0</license>
  <member_of_group>rosidl_interface_packages</member_of_group>
  <export><build_type>ament_cmake</build_type></export>
</package>
"""
RECIPE = """cmake_minimum_required(VERSION 3.20)
project({name})
foreach(package ament_cmake rosidl_default_generators {needs})
  find_package(${{package}} REQUIRED)
endforeach()
rosidl_generate_interfaces({name} {files} DEPENDENCIES {needs})
ament_package()
"""


def relocate_headers():
    """The wheels name Python's and NumPy's headers where their builder had them."""
    for file in PREFIX.glob("share/*/cmake/*Export*.cmake"):
        text = re.sub(r'/opt/python/[^;"]*numpy[^;"]*', np.get_include(), file.read_text())
        file.write_text(re.sub(r'/opt/python/[^;"]*', sysconfig.get_path("include"), text))


def build(package, scratch):
    source = Path(shutil.copytree(package, scratch / package.name))
    files = " ".join(str(file.relative_to(source)) for file in sorted(source.glob("*/*")))
    words = {"name": package.name, "needs": " ".join(NEEDS), "files": files}
    (source / "package.xml").write_text(MANIFEST.format(**words))
    (source / "CMakeLists.txt").write_text(RECIPE.format(**words))
    settings = {
        "CMAKE_PREFIX_PATH": PREFIX,
        "CMAKE_INSTALL_PREFIX": PREFIX,
        "Python3_EXECUTABLE": sys.executable,
        "BUILD_TESTING": "OFF",
    }
    environment = {**os.environ, "AMENT_PREFIX_PATH": str(PREFIX)}
    for arguments in (
        ["-S", source, "-B", source / "build", *(f"-D{k}={v}" for k, v in settings.items())],
        ["--build", source / "build", "--target", "install"],
    ):
        subprocess.run(
            ["cmake", *arguments], check=True, env=environment, stdout=subprocess.DEVNULL
        )


if __name__ == "__main__":
    relocate_headers()
    with tempfile.TemporaryDirectory() as scratch:
        for package in sorted((Path(__file__).parent / "interfaces").iterdir()):
            print(f"building {package.name}", flush=True)
            build(package, Path(scratch))

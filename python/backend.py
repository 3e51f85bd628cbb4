"""Builds the wheel, for pip or by `python3 python/backend.py DIR [OPTIONS OF maturin build]`.

maturin builds either a program or an extension module, and this wheel has both. So the module is
built first and put among the Python files. The wheel is tagged for any Python 3, since the command
needs none, and the module keeps to the stable ABI of Python 3.9.
"""

from __future__ import annotations

import shutil
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path
from typing import Any

import maturin

HERE = Path(__file__).resolve().parent
MODULE = HERE / "gass" / "_native.abi3.so"

get_requires_for_build_wheel = maturin.get_requires_for_build_wheel
get_requires_for_build_editable = maturin.get_requires_for_build_editable


def build_module(options: list[str]) -> None:
    if MODULE.exists():
        MODULE.unlink()
    if sys.version_info < (3, 9):
        return
    with tempfile.TemporaryDirectory() as directory:
        own = ["--locked", "--manifest-path", str(HERE / "Cargo.toml"), "--out", directory]
        subprocess.run(["maturin", "build", *options, *own], cwd=directory, check=True)
        with zipfile.ZipFile(next(Path(directory).glob("*.whl"))) as wheel:
            (name,) = (own for own in wheel.namelist() if own.endswith(".so"))
            with wheel.open(name) as built, MODULE.open("wb") as copy:
                shutil.copyfileobj(built, copy)


def options_of_pip(settings: Any) -> list[str]:
    options = list(maturin.get_maturin_pep517_args(settings))
    options += [] if "--profile" in options else ["--release"]
    return options + ([] if "--compatibility" in options else ["--compatibility", "off"])


def build_wheel(
    wheel_directory: str, config_settings: Any = None, metadata_directory: str | None = None
) -> str:
    build_module(options_of_pip(config_settings))
    return str(maturin.build_wheel(wheel_directory, config_settings, metadata_directory))


def build_editable(
    wheel_directory: str, config_settings: Any = None, metadata_directory: str | None = None
) -> str:
    build_module(options_of_pip(config_settings))
    return str(maturin.build_editable(wheel_directory, config_settings, metadata_directory))


class UnsupportedOperation(Exception):
    """By this name, a front end knows to build the wheel from the checkout instead."""


def build_sdist(sdist_directory: str, config_settings: Any = None) -> str:
    raise UnsupportedOperation("there is no source archive; build from the repository")


def main() -> None:
    directory, *options = sys.argv[1:]
    build_module(options)
    out = str(Path(directory).resolve())
    subprocess.run(["maturin", "build", *options, "--out", out], cwd=HERE.parent, check=True)


if __name__ == "__main__":
    main()

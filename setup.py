"""Installs the folders beside cutstream/ inside that package, where no module of a user's can shadow them."""

from setuptools import find_packages, setup

NESTED = ["pipeline", "operators", "topologies"]

setup(
    packages=[
        *find_packages(include=["cutstream*"]),
        *(f"cutstream.{name}" for name in find_packages(include=[f"{folder}*" for folder in NESTED])),
        "pipeline",  # Without its rooms: only for `pipeline.cli` and `pipeline.oracle`.
    ],
    package_dir={f"cutstream.{folder}": folder for folder in NESTED},
)

"""What the build takes from its caller, and what it remembers."""

import re

import pytest
from helpers import ROOT, command, environment


def make(*words, **variables):
    return command(["make", "-C", ROOT, "--no-print-directory", *words], env=environment(**variables)).stdout.decode()


def flags(folder, *words, **variables):
    make(f"BUILD={folder}", f"{folder}/flags", *words, **variables)
    return (folder / "flags").read_text()


def test_stray_variables_change_nothing(tmp_path):
    stray = {"LANGUAGE": "en_GB:en", "ARCH": "x86_64", "CUDA": "/opt/cuda", "PORTABLE": "yes", "HDF5_CFLAGS": "-Iwrong"}
    assert flags(tmp_path / "a", **stray) == flags(tmp_path / "b")
    assert make("-n", "clean", BUILD="x86_64-conda-linux-gnu").strip() == "rm -rf build"


def test_nothing_asks_for_a_package_before_it_is_installed(tmp_path):
    fake = tmp_path / "pkg-config"
    fake.write_text(f"#!/bin/sh\n[ -e {tmp_path}/installed ] && echo -I/found\n")
    fake.chmod(0o755)
    rule = f"--eval=first: ; touch {tmp_path}/installed"
    path = f"{tmp_path}:{environment()['PATH']}"
    assert "/found" in flags(tmp_path / "a", rule, "AFTER_SETUP=first", PATH=path, COMPILE="x", LANGUAGE="en", LIBS="x")


@pytest.mark.parametrize("choice", ["PORTABLE=1", "ARCH=-mtune=generic"])
def test_choice_holds_until_another_is_given(tmp_path, choice):
    native = flags(tmp_path)
    assert flags(tmp_path, choice) == flags(tmp_path) != native
    assert flags(tmp_path, "PORTABLE=0") == flags(tmp_path) == native


def test_cuda_is_remembered_for_the_installation(tmp_path):
    flags(tmp_path, "CUDA=1", "NVCC=/bin/true", "CUDA_ARCH=sm_50")
    assert re.search(r"/bin/true .*-arch=sm_50", make(f"BUILD={tmp_path}", "-n", "install"))
    assert "cufft" not in make(f"BUILD={tmp_path}", "CUDA=0", "-n", "install")

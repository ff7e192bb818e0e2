"""The Makefiles: what runs when, the shipped pipelines, and an installation."""

import os
import re
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from helpers import ROOT, SMALL, command, full_size, load, make, transport

LADDER = (
    "[optimize]\nmethod = lbfgs\niterations = 3\n[bdg]\nmodes = 2\n"
    "[rung.1]\npoints = 32\nstep = 0.06\n[rung.2]\npoints = 48\nstep = 0.03\n"
)


@pytest.fixture
def pipeline():
    Path("Makefile").write_text("include $(shell bec-check --ladder)\n")
    return Path(transport(LADDER))


def outputs():
    return {str(path.relative_to("out")): path.stat().st_mtime_ns for path in Path("out").rglob("*.*")}


def remade_by(*arguments):
    before = outputs()
    make(*arguments)
    return {name for name, time in outputs().items() if before.get(name) != time}


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def test_ladder_climbs_and_ends_with_its_table(pipeline):
    printed = make("-j4")
    controls = [load(f"out/{folder}/control.h5") for folder in ["rung1", "rung2", "."]]
    rows = [line.split() for line in printed.splitlines() if re.match(r"(\d|finest) ", line)]
    assert [float(row[6]) for row in rows] == pytest.approx(
        [c["optimization/infidelity"][-1] for c in controls], rel=1e-3
    )
    for coarse, fine in zip(controls, controls[1:]):
        assert fine["optimization/infidelity"][0] == pytest.approx(coarse["optimization/infidelity"][-1], rel=0.2)
        moved = abs(fine["control/a"] - np.interp(fine["control/t"], coarse["control/t"], coarse["control/a"])).max()
        assert fine["optimization/control_change"] == pytest.approx(moved)
    assert {"control.h5", "control.csv", "trajectory.h5", "figure.png"} <= set(outputs())


AFTER_CONTROL = {
    "control.h5",
    "control.csv",
    "ladder.txt",
    "trajectory.h5",
    "figure.png",
    "deviation.h5",
    "deviation.png",
}


@pytest.mark.slow
def test_an_edit_reruns_only_what_depends_on_it(pipeline):
    make("all", "modes")
    for old, new, expected in [
        ("[grid]", "# a remark\n[grid]  ; another", set()),
        ("duration = 3", "duration = 6/2", set()),
        ("hold = 1", "hold = 2", {"trajectory.h5", "figure.png", "deviation.h5", "deviation.png"}),
        ("modes = 2", "modes = 3", {"modes.h5", "modes.png", "deviation.h5", "deviation.png"}),
        ("V = ", "shift = 2*a\nV = ", {"control.csv"}),
        ("step = 0.015", "step = 0.01", AFTER_CONTROL),
        ("points = 48", "points = 50", AFTER_CONTROL | {"rung2/states.h5", "rung2/control.h5"}),
        ("[rung.2]\npoints = 50\nstep = 0.03\n", "", AFTER_CONTROL),
        ("a = t/duration", "a = (t/duration)^2", AFTER_CONTROL | {"rung1/control.h5"}),
        (
            "coupling = 2",
            "coupling = 3",
            AFTER_CONTROL | {"rung1/control.h5", "rung1/states.h5", "states.h5", "modes.h5", "modes.png"},
        ),
    ]:
        edit(pipeline, old, new)
        assert remade_by("-j2", "all", "modes") == expected, new
    assert "shift" in Path("out/control.csv").read_text()


def test_other_units_rerun_nothing(pipeline):
    pipeline.write_text(
        "[atoms]\nmass = 87 amu\ncoupling = h*100 Hz*um\n[controls]\na = t/duration\n[potential]\n"
        "V = h*150 Hz*((x - 5 um*a)/(1.1 um))^2\n[time]\nduration = 4 ms\n[grid]\nbox = 24 um\npoints = 64\n"
        "step = 20 us\n[optimize]\niterations = 1\n"
    )
    make()
    for old, new in [
        ("5 um", "5000 nm"),
        ("1.1 um", "0.0011 mm"),
        ("150 Hz", "0.15 kHz"),
        ("4 ms", "4000 us"),
        ("24 um", "2.4e-5 m"),
    ]:
        edit(pipeline, old, new)
    assert remade_by() == set()
    edit(pipeline, "5000 nm", "5001 nm")
    assert "states.h5" in remade_by()


def test_broken_edit_loses_nothing(pipeline):
    make()
    before = outputs()
    edit(pipeline, "hold", "hlod")
    assert "did you mean 'hold'" in command(["make"], status=2).stderr
    assert outputs() == before


def test_changed_field_file_reruns(pipeline):
    def save(strength):
        with h5py.File("bump.h5", "w") as file:
            file["x"] = np.linspace(-9, 9, 19)
            file["U"] = strength * np.cos(file["x"][:])

    save(0.1)
    edit(pipeline, "V = ", 'V = field("bump.h5", "U", x) + ')
    make()
    save(0.1)
    assert remade_by() == set()
    save(0.2)
    assert remade_by() == set(outputs())


def test_verify_reports_both_replays(pipeline):
    printed = make("verify")
    assert "unfolded and with noise" in printed
    assert "half the time step" in printed
    differences = [float(number) for number in re.findall(r"final_infidelity +(\S+)", printed)]
    assert len(differences) == 2
    assert 0 < min(differences) <= max(differences) < 1e-3


def test_sweep_over_values_and_seeds(pipeline):
    sweep = ["-j2", "sweep", "KEY=time.duration", "VALUES=2 9/3", "SEEDS=1 2", "RUN=env SWEPT=1"]
    assert "env SWEPT=1" in make(*sweep, "V=1")
    rows = [line.split(",") for line in Path("out/sweep.csv").read_text().splitlines()[1:]]
    assert [row[:2] for row in rows] == [["2", "1"], ["2", "2"], ["9/3", "1"], ["9/3", "2"]]
    assert [load(row[3])["control/t"][-1] for row in rows] == [2, 2, 3, 3]
    assert len({row[2] for row in rows}) == 4
    assert Path("out/sweep.png").read_bytes().startswith(b"\x89PNG")
    assert remade_by(*sweep) == set()
    make("sweep", "SEEDS=3", "SWEEP_RUNG=1")
    assert Path("out/sweep.csv").read_text().endswith("rung1/control.h5\n")
    assert "KEY and VALUES" in command(["make", "sweep"], status=2).stderr


TINY = {
    **SMALL,
    "splitting-1": SMALL["splitting-2"],
    "shake-up": ["grid.points=20,12,10", "grid.step=10us", "time.duration=1ms", "time.hold=0"],
    "splitting-1d": ["time.duration=0.8ms", "time.hold=0.2ms", "grid.step=2us"],
}


@pytest.mark.slow
@pytest.mark.parametrize("name", TINY)
def test_tiny_version_of_each_pipeline(name):
    shutil.copytree(ROOT / "pipelines", "pipelines", ignore=shutil.ignore_patterns("out", "out-*"))
    os.chdir(f"pipelines/{name}")
    tiny = [
        "SET=" + " ".join([*TINY[name], "optimize.iterations=2", "time.samples=10"]),
        "SET_3D=" + " ".join(SMALL["splitting-2"]),
    ]
    for target, out in [("all", "out"), ("paper-way", "out-cg")][: 2 if name == "toroidal" else 1]:
        make(target, *tiny)
        assert (
            load(f"{out}/trajectory.h5")["trajectory/final_infidelity"]
            < load(f"{out}/rung1/control.h5")["optimization/infidelity"][0]
        )
    if name == "splitting-1d":
        in_1d, in_3d = load("out/trajectory.h5"), load("out/trajectory-3d.h5")
        assert in_3d["control/lambda1"] == pytest.approx(in_1d["control/lambda1"][::4])
        with h5py.File("out/states.h5") as file:
            assert float(re.search(r"coupling=(\S+)", file.attrs["settings"])[1]) == in_3d["initial/coupling_1d"][0]


@pytest.mark.slow
@full_size
def test_installed_from_the_tarball_without_its_source():
    make("-C", ROOT, "dist", f"DIST={Path('dist.tar.gz').resolve()}")
    command(["tar", "xf", "dist.tar.gz"])
    source, prefix = next(Path().glob("becsteer-*")), Path("my tools").resolve()
    install = ["make", "-j2", "-C", source, "PORTABLE=1", "CFLAGS=-Og", f"DESTDIR={prefix.parent}", "PREFIX=/my tools"]
    command([*install, "install"])
    command([*install, "uninstall"])
    assert not [path for path in prefix.rglob("*") if path.is_file()]
    command([*install, "install"])
    shutil.rmtree(source)
    assert len(list(prefix.glob("share/man/man1/bec-*.1"))) == len(list(prefix.glob("bin/*"))) == 14

    tiny = "SET=" + " ".join([*SMALL["harmonic"], "optimize.iterations=1", "time.samples=5", "grid.precision=double"])
    shutil.copytree(prefix / "share/becsteer/pipelines/harmonic", "a lab/mine")
    command(["make", "-C", "a lab/mine", tiny], env={"PATH": f"{prefix}/bin:/usr/bin:/bin"})
    command(["make", "-C", prefix / "share/becsteer/pipelines/harmonic", tiny], env={"PATH": "/usr/bin:/bin"})
    command(
        [
            prefix / "bin/bec-compare",
            "a lab/mine/out/trajectory.h5",
            prefix / "share/becsteer/pipelines/harmonic/out/trajectory.h5",
        ]
    )
    # This build has the narrowest vectors, and so other paths through the kinetic step.
    make("-C", "a lab/mine", tiny, "OUT=native")
    command(
        [
            "bec-compare",
            "a lab/mine/out/trajectory.h5",
            "a lab/mine/native/trajectory.h5",
            "/trajectory",
            "--tolerance",
            "1e-7",
        ]
    )


def test_make_prints_stages_and_on_request_commands(pipeline):
    printed = make("control")
    assert "== out/control.h5: optimizing the control with bec-optimize\n" in printed and " -o " not in printed

    printed = make("out/control.csv", "V=1")
    assert "--csv control -o out/control.csv" in printed and "==" not in printed
    assert make("-s", "out/ladder.txt") == ""

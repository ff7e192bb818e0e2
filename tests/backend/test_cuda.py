"""The CUDA back end against the CPU: over the stand-in, or with BECSTEER_GPU=1 on a real GPU."""

import os
import re
from pathlib import Path

import h5py
import numpy as np
import pytest
from helpers import (
    BIN,
    BUILD,
    SMALL,
    command,
    environment,
    full_size,
    natural,
    refused,
    result,
    run,
    sets,
    shipped,
    transport,
)

REAL = bool(os.environ.get("BECSTEER_GPU"))
CUDA = BIN if REAL else BUILD / "standin/bin"
standin_only = pytest.mark.skipif(REAL, reason="needs the stand-in's faults and counters")

EVERY_FUNCTION = (
    "(x - a)^2/2 + 0.1*(sqrt(1 + x^2*b) + exp(-(x - b)^2) + log(2 + a*x^2) + sin(a*x) + cos(x + t)"
    " + tan(a*x/20) + atan(x*b)"
    " + sinh(a*x/9) + cosh(b*x/9) + tanh(x - a) + erf(x*b) + abs(x - a) + min(x, a) + max(x, b) + (2 + x^2)^(a/3)"
    ' + pchip(x*a, -1:0, 0:1, 2:3) + field("map.h5", "U", x + b))'
)


def assert_same(tool, arguments, groups, tolerance=1e-10):
    expected = result(tool, *arguments)
    found = result(tool, *arguments, "--device", "cuda", folder=CUDA)
    names = [
        name
        for name in expected
        if name.startswith(groups) and name.split("/")[1] not in ("residual", "iterations", "stop_reason")
    ]
    assert names
    for name in names:
        scale = abs(expected[re.sub("^(trajectory|initial|target)/mean$", r"\1/rms", name)]).max() + (
            name.endswith(("phase", "infidelity", "lost"))
        )
        assert abs(found[name] - expected[name]).max() <= tolerance * scale, name


def problem_in(points):
    with h5py.File("map.h5", "w") as file:
        file["x"] = np.linspace(-9, 9, 30)
        file["U"] = np.cos(file["x"][:])
    axes = points.count(",") + 1
    potential = " + ".join([EVERY_FUNCTION, "(1 + a)*y^2", "z^2*(1 + b*x^2/9)"][:axes])
    return natural(
        potential,
        points,
        ", ".join(["10"] * axes),
        4,
        "a = t\nb = 0.5 + t^2",
        "duration = 0.3\nhold = 0.05\nsamples = 3",
        0.01,
        "[groundstate]\ntolerance = 1e-12",
    )


@pytest.mark.parametrize("points", ["131", "21, 18", "13, 10, 14", "9, 7, 11"])
def test_states_trajectories_and_gradients(points):
    assert_same("groundstate", [problem_in(points)], ("initial", "target"))
    assert_same("propagate", ["problem.ini"], "trajectory")
    assert_same("adjoint", ["problem.ini", *sets("optimize.cost=energy", "optimize.memory=0")], "gradient")


@pytest.mark.parametrize("name", SMALL)
def test_traps_of_the_paper(name):
    run("groundstate", shipped(name), *sets(*SMALL[name], "grid.points=24,18,10", "time.samples=3"), "-o", "states.h5")
    assert_same("adjoint", ["states.h5"], "gradient")
    assert_same("propagate", ["states.h5", *sets("grid.precision=single")], "trajectory", 1e-4)


@pytest.mark.parametrize(
    "potential, points, box, atoms",
    [
        ("(1 + a)*(x^2 + y^2) + (z - a)^2", "14, 14, 15", "8, 8, 9", []),
        ("(1 + a)*(x^2 + y^2) + z^2", "12, 12, 12", "8, 8, 8", ["atoms.dipolar_coupling=2"]),
        ("(1 + a)*(x^2 + y^2)", "20, 20", "8, 8", []),
    ],
)
def test_axial_grid(potential, points, box, atoms):
    more = "symmetry = axial\n[groundstate]\ntolerance = 1e-12"
    problem = [natural(potential, points, box, 4, "a = t", "duration = 0.1\nsamples = 3", 0.01, more), *sets(*atoms)]
    assert_same("propagate", problem, ("initial/psi", "target/mu", "trajectory/psi", "trajectory/width"))
    assert_same("adjoint", [*problem, *sets("optimize.cost=energy")], "gradient")


def test_more_points_than_threads():
    run(
        "groundstate",
        natural("(x - a)^2 + y^2 + x*y", "270, 250", "12, 12", 1, "a = 1000*t", "duration = 3e-4", 1e-4),
        *sets("groundstate.tolerance=1e-2"),
        "-o",
        "states.h5",
    )
    assert_same("adjoint", ["states.h5"], "gradient")


@pytest.mark.parametrize(
    "settings", [["groundstate.method=imaginary-time"], ["target.odd=x"], ["atoms.coupling=-1"]], ids=str
)
def test_other_states(settings):
    assert_same(
        "groundstate",
        [natural("x^2/2", 40, 12, 2), *sets("groundstate.tolerance=1e-11", *settings)],
        ("initial", "target"),
    )


@full_size
@pytest.mark.parametrize(("precision", "tolerance"), [("double", 1e-8), ("single", 1e-2)])
def test_optimization_with_limits_over_several_stretches(precision, tolerance):
    settings = sets(
        "optimize.iterations=3",
        "grid.step=0.005",
        "bounds.a=0, 1",
        "optimize.bandwidth=2",
        f"grid.precision={precision}",
    )
    assert_same("optimize", [transport(), *settings], "control", tolerance)


def test_sums_do_not_depend_on_the_order_of_threads():
    outputs = {
        run(
            "adjoint", problem_in("21, 18"), "--device", "cuda", folder=CUDA, env=environment(STANDIN_ORDER=seed)
        ).stdout
        for seed in "12"
    }
    assert len(outputs) == 1


@standin_only
def test_steps_cost_no_copies():
    def counts(step):
        run(
            "adjoint",
            "states.h5",
            *sets(f"grid.step={step}"),
            "--device",
            "cuda",
            folder=CUDA,
            env=environment(STANDIN_REPORT="report"),
        )
        return {name: int(count) for name, count in (line.split() for line in Path("report").read_text().splitlines())}

    run("groundstate", transport(), "-o", "states.h5")
    few, many = counts(0.15), counts(0.015)
    assert many["copies"] == few["copies"]
    assert many["launches"] - few["launches"] == 6 * 180
    assert many["unfreed"] == 0


@standin_only
@pytest.mark.parametrize(
    ("fault", "says"),
    [
        ({"STANDIN_FAULT": "no-driver"}, "not installed"),
        ({"STANDIN_FAULT": "no-device"}, "no CUDA device"),
        ({"STANDIN_FAULT": "old-driver"}, "too old: it supports CUDA 11.2"),
        ({"STANDIN_FAULT": "wrong-transform"}, "differ"),
        ({"STANDIN_FAULT": "host-pointer"}, "illegal address"),
        ({"STANDIN_MEMORY": "1000"}, "out of memory"),
        ({"STANDIN_MEMORY": "200000"}, "out of memory"),
    ],
    ids=str,
)
def test_faults_never_fall_back_to_the_cpu(fault, says):
    refused("adjoint", transport(), "--device", "cuda", says=says, status=1, folder=CUDA, env=environment(**fault))


@standin_only
def test_ordinary_build_has_no_stand_in():
    assert b"STANDIN" not in (BIN / "bec-adjoint").read_bytes()


@pytest.mark.slow
def test_sweeps_agree_with_the_plain_step():
    assert command([CUDA.parent / "unit/sweeps", "cuda"]).stdout.endswith(b"checks hold\n")


@pytest.mark.parametrize("frame", ["fixed", "stretch"])
def test_frames_costs_and_flight(frame):
    more = [f"grid.frame={frame}", "grid.absorb=1", "time.flight=0.05", "optimize.cost=kinetic + infidelity + mean(x)"]
    more += ["optimize.running_cost=mean((x - a)^2)^2", "time.samples=2"]
    assert_same("propagate", [problem_in("21, 18"), *sets(*more)], ("trajectory", "flight"))
    assert_same("adjoint", [problem_in("21, 18"), *sets(*more)], ("gradient",))


def test_dipoles_fluctuations_and_loss():
    more = ["atoms.coupling=9 - a", "atoms.dipolar_coupling=3", "atoms.lhy_coupling=5", "atoms.three_body_loss=9"]
    more += ["time.duration=0.03", "time.hold=0.02", "time.flight=0.02", "groundstate.tolerance=1e-11"]
    assert_same("propagate", [problem_in("7, 6, 8"), *sets(*more)], ("initial/mu", "trajectory", "flight/width"), 1e-8)

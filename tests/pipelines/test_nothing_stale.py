"""After any edit, `make` gives what a fresh build gives."""

import re
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from helpers import ROOT, full_size, load, make, natural, result, run, sets, text_of

# Each has a term whose factor is 0 as written, and which a parameter or a member brings to life.
RICH = {
    "atoms.units": "natural",
    "atoms.coupling": "1 + 0.2*stray",
    "parameters.p": "0",
    "controls.a": "t/duration + p*sin(pi*t/duration)",
    "controls.b": "0",
    "potential.stray": "0",
    "potential.current": "2*a",
    "potential.V": "(x - 0.5*a)^2/2 + 0.05*stray*x^2 + 0.1*b*(1 - t/duration)*x",
    "response.a": "lowpass(8)",
    "uncertainty.potential.stray": "0.5",
    "bounds.a": "-1, 2",
    "time.duration": "2",
    "time.hold": "0.2",
    "time.samples": "4",
    "optimize.iterations": "1",
    "bdg.modes": "1",
}
GRID = {"grid.box": "12", "grid.points": "24", "grid.step": "0.05", "rung.1.step": "0.1"}
NO_GRID = {"grid.accuracy": "1e-2"}

DIPOLAR = {
    "atoms.mass": "164 amu",
    "atoms.scattering_length": "100 a_0",
    "atoms.number": "200",
    "atoms.dipolar_length": "30 a_0",
    "controls.a": "t/duration",
    "potential.V": "mass/2*(2*pi*100 Hz)^2*((1 + 0.2*a)*x^2 + y^2 + z^2)",
    "time.duration": "0.4 ms",
    "grid.box": "7 um, 7 um, 7 um",
    "grid.points": "10, 10, 10",
    "grid.step": "0.1 ms",
    "optimize.iterations": "1",
}
BY_COUPLING = {"atoms.dipolar_length": None, "atoms.dipolar_coupling": "h*10 Hz*um^3"}

# For each key, one edit or more: its new value, or that and the keys that the problem needs before the edit.
EDITS = {
    "atoms.units": [("SI", {"atoms.units": None})],
    "atoms.mass": ["162 amu"],
    "atoms.scattering_length": ["110 a_0"],
    "atoms.number": ["250"],
    "atoms.coupling": ["1.1 + 0.2*stray", "1 + 0.6*stray"],
    "atoms.dipolar_length": ["40 a_0"],
    "atoms.dipolar_coupling": [("h*12 Hz*um^3", BY_COUPLING)],
    "atoms.dipole_axis": ["1, 0, 0"],
    "atoms.lhy": ["yes"],
    "atoms.lhy_coupling": ["0.1"],
    "atoms.three_body_loss": ["0.01"],
    "controls.a": ["(t/duration)^2", ("t/duration + p*sin(2*pi*t/duration)", {"optimize.vary": "parameters"})],
    "potential.V": [RICH["potential.V"].replace("0.05*stray", "0.3*stray")],
    "potential.current": ["3*a"],
    "bounds.a": ["0, 1"],
    "parameters.p": ["0.1"],
    "response.a": ["lowpass(6)", "lowpass(8 + 8*stray)"],
    "uncertainty.potential.stray": ["0.8"],
    "covariance.potential.stray": [("0.3", {"covariance.potential.stray": "0.1"})],
    "observe.position": ["mean(x)", ("mean(x^2)", {"observe.position": "mean(x)"})],
    "fit.potential.stray": ["1"],
    "time.duration": ["2.2"],
    "time.settle": ["0.1"],
    "time.hold": ["0.4"],
    "time.flight": ["0.2"],
    "time.flight_V": [("x", {"time.flight": "0.2"})],
    "time.snapshots": ["1"],
    "time.samples": ["8"],
    "grid.box": ["13"],
    "grid.points": ["28"],
    "grid.centre": ["0.25"],
    "grid.frame": ["follow", "fixed"],
    "grid.periodic": ["none"],
    "grid.absorb": ["1"],
    "grid.step": ["0.04"],
    "grid.accuracy": ["5e-3"],
    "grid.symmetry": ["none"],
    "grid.precision": ["single"],
    "groundstate.method": ["imaginary-time"],
    "groundstate.tolerance": ["1e-5"],
    **{f"{end}.V": ["V + 0.1*x^2"] for end in ["initial", "target"]},
    **{f"{end}.odd": [("x", {"potential.V": "(1 + 0.2*a + 0.1*stray)*x^2/2"})] for end in ["initial", "target"]},
    **{f"{end}.amplitude": ["exp(-x^2/2)"] for end in ["initial", "target"]},
    **{f"{end}.phase": ["0.1*x"] for end in ["initial", "target"]},
    **{f"{end}.file": ["state.h5"] for end in ["initial", "target"]},
    **{f"{end}.dataset": [("/wide", {f"{end}.file": "state.h5"})] for end in ["initial", "target"]},
    "optimize.method": [("steepest", {"optimize.iterations": "2"})],
    "optimize.cost": ["energy", "infidelity", "infidelity + stray^2*mean(x)"],
    "optimize.running_cost": ["0.1*mean(x^2)"],
    "optimize.vary": ["parameters"],
    "optimize.free_end": ["b", ("a", {"optimize.cost": "energy + 0"})],
    "optimize.over": ["worst"],
    "optimize.members": ["4"],
    "optimize.gamma": ["0.01"],
    "optimize.iterations": ["2"],
    "optimize.tolerance": ["2"],
    "optimize.goal": ["0.5"],
    "optimize.bandwidth": ["0.5"],
    "optimize.pairs": [("1", {"optimize.iterations": "3", "optimize.method": "lbfgs"})],
    "optimize.memory": ["100"],
    "optimize.seed": ["2"],
    "optimize.scatter": [("0.1", {"optimize.seed": "2"})],
    "bdg.modes": ["2"],
    "bdg.shift": ["2.5"],
    "bdg.preconditioner": ["fourier"],
    "bdg.tolerance": ["1e-3"],
    "bdg.iterations": ["2000"],
}
NEED_DIPOLAR = re.compile(r"atoms\.(units|mass|scattering_length|number|dipol.*|lhy)$")
QUICK = {"controls.a", "potential.V", "potential.current", "time.hold"}


def test_every_key_has_an_edit():
    table = (ROOT / "lib/model/problem/key_table.c").read_text()
    keys = {f"{section}.{key}" for section, key in re.findall(r'(?m)^ +\{"(\w+)", +"(\w+)"', table)}
    keys |= {f"{end}.{key}" for key in re.findall(r'\{section, +"(\w+)"', table) for end in ["initial", "target"]}
    named_sections = set(re.findall(r'\{"(\w+)", +NULL', table))
    assert len(keys) > 50
    assert keys <= set(EDITS)
    assert named_sections <= {key.split(".")[0] for key in EDITS}


def write_problem(keys):
    sections = {}
    for name, value in keys.items():
        section, key = re.match(r"(rung\.\d|\w+)\.(.*)", name).groups()
        if value is not None:
            sections.setdefault(section, []).append(f"{key} = {value}\n")
    Path("problem.ini").write_text("".join(f"[{name}]\n{''.join(lines)}" for name, lines in sections.items()))


def targets_of(keys):
    """The files of `all`, `verify`, `vary`, `robust` and `modes` that the problem can have, without the figures."""
    targets = ["control.csv", "ladder.txt", "trajectory.h5", "verify-unfolded.h5", "verify-half-step.h5"]
    if "uncertainty.potential.stray" in keys:
        targets += ["variation.h5", "robust/control.csv", "robust/variation.h5"]
    is_stationary = not {"target.amplitude", "target.phase", "target.file"} & set(keys)
    if "bdg.modes" in keys and is_stationary and keys.get("optimize.free_end") != "a":
        targets += ["deviation.h5"]
    return [f"out/{target}" for target in targets]


def outputs():
    return list(Path("out").rglob("*.*"))


def content(path):
    if path.suffix != ".h5":
        return path.read_text()
    return {name: np.asarray(values).tobytes() for name, values in load(path).items()}


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """Puts the build of a problem into the current folder. Each problem is built only once."""
    folders = {}

    def copy_build(keys):
        if str(keys) in folders:
            shutil.copytree(folders[str(keys)], ".", dirs_exist_ok=True)
            return
        Path("Makefile").write_text(f"include {ROOT}/pipelines/ladder.mk\n")
        with h5py.File("state.h5", "w") as file:
            x = np.linspace(-8, 8, 81)
            file.update({"x": x, "psi": np.exp(-(x**2) / 2), "wide": np.exp(-(x**2) / 2.4)})
        write_problem(keys)
        make(*targets_of(keys))
        folders[str(keys)] = shutil.copytree(".", tmp_path_factory.mktemp("built"), dirs_exist_ok=True)

    return copy_build


def cases(keys):
    for key in keys:
        problems = {"3D": DIPOLAR} if NEED_DIPOLAR.match(key) else {"grid": RICH | GRID, "no grid": RICH | NO_GRID}
        for name, problem in problems.items():
            for edit in EDITS[key]:
                value, needs = (edit, {}) if isinstance(edit, str) else edit
                yield pytest.param(problem | needs, {key: value}, id=f"{name}: {key} = {value}")


def assert_fresh_build_equals(files):
    Path("out").rename("edited")
    make(*files)
    for path in outputs():
        assert content(Path("edited") / path.relative_to("out")) == content(path), path


@full_size
@pytest.mark.parametrize(("before", "edit"), [case for case in cases(sorted(QUICK)) if case.id.startswith("grid")])
def test_make_after_an_edit_equals_a_fresh_build(built, before, edit):
    built(before)
    write_problem(before | edit)
    make(*targets_of(before | edit))
    assert_fresh_build_equals(targets_of(before | edit))


@pytest.mark.slow
@full_size
@pytest.mark.parametrize(("before", "edit"), list(cases(EDITS)))
def test_what_make_keeps_after_any_edit_equals_a_fresh_build(built, before, edit):
    """Each file follows from the problem and from earlier files. So only those that `make` keeps can be stale."""
    built(before)
    write_problem(before | edit)
    make(*Path("out/stages").iterdir())
    commands = make("--dry-run", "--assume-old=FORCE", *targets_of(before))
    kept = [path for path in outputs() if f"-o {path}\n" not in commands]
    if kept:
        assert_fresh_build_equals(kept)


def stage(name, problem, *settings):
    return text_of("check", problem, *sets(*settings), "--stage", name)


def test_spacing_and_units_do_not_count_in_a_formula_with_parameters():
    Path("problem.ini").write_text(
        "[atoms]\nmass = 87 amu\ncoupling = 0\n[parameters]\np = 0\n[controls]\na = p*sin(t/(1 ms))\n[potential]\n"
        "stray = 0\nV = h*1 kHz*(1 + stray*a)*(x/(1 um))^2\n[uncertainty]\npotential.stray = 1\n"
        "[time]\nduration = 1 ms\n"
    )
    as_written = stage("control", "problem.ini")
    same = ["controls.a=p * sin( t / (1000 us) )", "potential.V=h * 1000 Hz*(1+stray*a)*(x/(1000 nm))^2"]
    assert stage("control", "problem.ini", *same) == as_written
    for edit in [
        "controls.a=p*sin(t/(2 ms))",
        "controls.a=p*cos(t/(1 ms))",
        "potential.V=h*1 kHz*(1 - stray*a)*(x/(1 um))^2",
    ]:
        assert stage("control", "problem.ini", edit) != as_written


def test_unit_of_a_named_quantity_counts_for_the_table():
    Path("problem.ini").write_text(
        "[atoms]\nmass = 87 amu\ncoupling = 0\n[controls]\na = 1\n[potential]\ncoil = 2 A*a\nV = h*1 kHz*(x/(1 um))^2\n"
    )
    assert stage("table", "problem.ini") != stage("table", "problem.ini", "potential.coil=2 V*a")


def test_stored_states_gain_and_lose_their_target_with_a_free_end():
    problem = natural("a*x^2/2", 48, 16, 1, "a = 1 - t/4", "duration = 2", 0.02, "[optimize]\ncost = energy + 0")
    run("groundstate", problem, "-o", "states.h5")
    assert "target/psi" not in result("propagate", "states.h5", *sets("optimize.free_end=a"), output="free.h5")
    assert "target/psi" in result("propagate", "free.h5", *sets("optimize.free_end="))


def test_record_of_an_optimization_does_not_outlive_its_formula():
    more = "[parameters]\np = 0\n[optimize]\nvary = parameters\niterations = 2"
    run(
        "optimize",
        natural("(x - a)^2/2", 32, 14, 1, "a = t/2 + p*sin(pi*t/2)", "duration = 2", 0.02, more),
        "-o",
        "a.h5",
    )
    assert "optimization/cost" in result("propagate", "a.h5")
    assert "optimization/cost" not in result("propagate", "a.h5", *sets("controls.a=t/2 + p*sin(pi*t)"))

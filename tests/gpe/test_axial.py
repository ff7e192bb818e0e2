"""The (r, z) grid: against exact results, and against the Cartesian grid where both resolve the problem."""

from pathlib import Path

import h5py
import numpy as np
import pytest
from helpers import cell_volume, full_size, natural, refused, result, run, sets, text_of
from reference import mesh

AXIAL, MIRROR = sets("grid.symmetry=axial"), sets("grid.symmetry=mirror")
SQUEEZED = "(1 + 0.4*a)*(x^2 + y^2)/2 + 0.005*(x^2 + y^2)^2 + (z - 0.5*a)^2/2"


def axis_of(path="result.h5"):
    with h5py.File(path) as file:
        axis = file.attrs.get("axial")
    return axis.decode() if isinstance(axis, bytes) else axis


def squeezed(potential=SQUEEZED, g=10, time="", more="", points="32, 32, 36", box="12, 12, 13"):
    return natural(potential, points, box, g, "a = t/duration", f"duration = 0.6\n{time}", 0.012, more)


def with_atoms(problem, lines):
    text = Path(problem).read_text()
    Path(problem).write_text(text.replace("[controls]", f"{lines}\n[controls]", 1))
    return problem


def assert_close(axial, cartesian, names, tolerance):
    for name in names:
        scale = np.abs(cartesian[name]).max()
        assert np.abs(axial[name] - cartesian[name]).max() <= tolerance * scale, name


@pytest.mark.parametrize("axis", "xyz")
def test_oscillator_about_any_axis_has_its_exact_state(axis):
    across = [name for name in "xyz" if name != axis]
    centre = {"x": 0.5, "y": -1.25, "z": 2}
    square = " + ".join(f"({name} - {centre[name]})^2" for name in across)
    problem = natural(
        f"2*({square}) + ({axis} - {centre[axis]})^2/2",
        ", ".join("36" if name == axis else "32" for name in "xyz"),
        ", ".join("14" if name == axis else "9" for name in "xyz"),
        time="duration = 1",
        more="centre = 0.5, -1.25, 2\nsymmetry = axial",
    )
    found = result("groundstate", problem)
    assert axis_of() == axis
    assert found["initial/mu"] == pytest.approx(2.5, abs=1e-9)

    exponent = sum((1 if name == axis else 2) * (r - centre[name]) ** 2 for name, r in zip("xyz", mesh(found)))
    exact = np.sqrt(2) * np.pi**-0.75 * np.exp(-exponent / 2)
    assert np.abs(found["initial/psi"] - exact).max() < 1e-7
    assert found["initial/width"] == pytest.approx([0.5**0.5 if name == axis else 0.5 for name in "xyz"], abs=1e-8)


def test_round_2d_gas_breathes_at_twice_the_trap_frequency_whatever_its_coupling():
    """After a jump of omega from 1 to w, the squared width goes as cos^2(w t) + sin^2(w t) / w^2."""
    problem = natural(
        "1.3^2*(x^2 + y^2)/2",
        "64, 64",
        "14, 14",
        40,
        time="duration = 3",
        step=0.001,
        more="[initial]\nV = (x^2 + y^2)/2",
    )
    found = result("propagate", problem, *AXIAL)
    t, width = found["trajectory/t"], found["trajectory/width"]
    exact = np.cos(1.3 * t) ** 2 + np.sin(1.3 * t) ** 2 / 1.3**2
    assert axis_of() == "z"
    assert np.abs((width / width[0]) ** 2 - exact[:, None]).max() < 3e-6


FEATURES = {
    "plain": {},
    "follow": {"more": "frame = follow"},
    "stretch": {"more": "frame = stretch"},
    "flight": {"time": "flight = 0.8"},
    "odd": {"potential": SQUEEZED.replace(" - 0.5*a", ""), "more": "[target]\nodd = z\n[initial]\nodd = z"},
    "phase": {"more": "[initial]\nphase = 0.1*(x^2 + y^2) + 0.3*z"},
    "coupling": {"g": "10 - 14*a"},
    "loss": {"atoms": "three_body_loss = 300"},
    "lhy": {"atoms": "lhy_coupling = 20"},
    "dipoles": {"atoms": "dipolar_coupling = 7"},
    "dipoles in flight": {"atoms": "dipolar_coupling = 7", "time": "flight = 0.3"},
}


def with_feature(name):
    options = dict(FEATURES[name])
    atoms = options.pop("atoms", "")
    return with_atoms(squeezed(**options), atoms)


@full_size
@pytest.mark.parametrize("name", FEATURES)
def test_run_agrees_with_the_cartesian_one(name):
    problem = with_feature(name)
    cartesian, axial = (result("propagate", problem, *symmetry) for symmetry in (MIRROR, AXIAL))
    assert axis_of() == "z"
    names = ["initial/mu", "target/mu", "initial/psi", "trajectory/infidelity", "trajectory/energy", "trajectory/width"]
    names += ["flight/width", "flight/mean"] if "flight" in name else []
    names += ["trajectory/norm", "trajectory/psi"] if name not in ("follow", "stretch") else []
    assert_close(axial, cartesian, names, 1e-4)


COSTS = ["optimize.cost=energy", "optimize.cost=mean(x^4 + z) + kinetic", "optimize.running_cost=mean(a*exp(-x^2))"]


@pytest.mark.parametrize("name", [name for name in FEATURES if "flight" not in name])
def test_gradient_agrees_with_central_differences(name):
    small = sets("grid.points=20,20,20", "grid.symmetry=axial", COSTS[list(FEATURES).index(name) % len(COSTS)])
    assert result("adjoint", with_feature(name), *small, "--check")["gradient/check_error"] < 1e-6


@full_size
@pytest.mark.parametrize("cost", COSTS[1:])
def test_cost_that_is_not_round_takes_its_mean_over_the_angle(cost):
    cartesian, axial = (result("adjoint", squeezed(), *sets(cost), *symmetry) for symmetry in (MIRROR, AXIAL))
    assert_close(axial, cartesian, ["gradient/cost", "gradient/a"], 2e-5)


def test_absorber_takes_what_free_expansion_carries_out():
    """Atoms that have left the box are gone, and those well inside are as in free space."""
    time = 2.5
    problem = natural(
        "0", "96, 96", "30, 30", time=f"duration = {time}", step=0.002, more="absorb = 5\n[initial]\nV = 8*(x^2 + y^2)"
    )
    found = result("propagate", problem, *AXIAL, *sets("grid.periodic=none", "target.V=8*(x^2+y^2)"))
    x, y = mesh(found)
    variance = (1 + (4 * time) ** 2) / 8
    exact = np.exp(-(x**2 + y**2) / (2 * variance)) / (2 * np.pi * variance)
    inside = x**2 + y**2 < 8**2
    assert np.abs(np.abs(found["trajectory/psi"][-1]) ** 2 - exact)[inside].max() < 1e-3 * exact.max()
    assert np.exp(-(15**2) / (2 * variance)) < found["trajectory/lost"] < np.exp(-(10**2) / (2 * variance))


def test_stored_states_stay_stationary():
    problem = squeezed(SQUEEZED.replace("*a", "*0"), points="12, 12, 16")
    run("groundstate", problem, *AXIAL, "-o", "states.h5")
    done = run("propagate", "states.h5", *sets("grid.step=0.0005"), "-o", "result.h5")
    assert "found again" not in done.stderr
    with h5py.File("result.h5") as file:
        assert file["trajectory/infidelity"][:].max() < 1e-12


def test_modes_of_the_ideal_gas_have_their_frequencies_and_angular_momenta():
    problem = natural("(x^2 + y^2)/2 + 1.7^2*z^2/2", "32, 32, 64", "13, 13, 10", time="duration = 1")
    found = result("bdg", problem, *AXIAL, *sets("bdg.modes=8"))
    modes = sorted(zip(found["modes/omega"].round(4), found["modes/angular_momentum"]))
    assert modes == [(1, 1), (1, 1), (1.7, 0), (2, 0), (2, 2), (2, 2), (2.7, 1), (2.7, 1)]

    u, v = (found[f"modes/{name}"].reshape(8, -1) for name in "uv")
    assert (u @ u.T - v @ v.T) * cell_volume(found) == pytest.approx(np.eye(8), abs=1e-6)
    x, y, z = mesh(found)
    for mode, r in zip(found["modes/u"], (x, y)):
        exact = np.sqrt(2) * r * (1.7 / np.pi**3) ** 0.25 * np.exp(-(x**2 + y**2 + 1.7 * z**2) / 2)
        assert np.abs(np.abs(mode) - np.abs(exact)).max() < 1e-5


@full_size
@pytest.mark.parametrize(
    "atoms, settings",
    [
        ("", ["bdg.modes=7"]),
        ("", ["bdg.modes=3", "bdg.shift=1.72"]),
        ("dipolar_coupling = 7", ["bdg.modes=3"]),
        ("", ["bdg.modes=3", "target.odd=z", "atoms.coupling=30"]),
    ],
    ids=["lowest", "shifted", "dipoles", "odd"],
)
def test_modes_agree_with_the_cartesian_ones(atoms, settings):
    potential = "(x^2 + y^2)/2 + 0.02*(x^2 + y^2)^2 + z^2"
    problem = with_atoms(squeezed(potential, points="28, 28, 24", box="10, 10, 8.5"), atoms)
    cartesian, axial = (result("bdg", problem, *sets(*settings), *symmetry) for symmetry in (MIRROR, AXIAL))
    assert axial["modes/omega_squared"] == pytest.approx(cartesian["modes/omega_squared"], abs=5e-3)


def test_free_droplet_has_no_modes_of_its_motion():
    problem = with_atoms(natural("0", "64, 64", "30, 30", -40, time="duration = 1"), "lhy_coupling = 130")
    cartesian, axial = (result("bdg", problem, *sets("bdg.modes=2"), *symmetry) for symmetry in (MIRROR, AXIAL))
    assert axial["modes/omega"] == pytest.approx(cartesian["modes/omega"], rel=2e-2)


def unplanned(potential, more="", g=10):
    Path("problem.ini").write_text(
        f"[atoms]\nunits = natural\ncoupling = {g}\n[controls]\na = t/duration\n[potential]\nwx = 1\nV = {potential}\n"
        f"[time]\nduration = 1.5\n[grid]\naccuracy = 1e-3\n{more}\n"
    )
    return "problem.ini"


@pytest.mark.parametrize(
    "potential, more, axis",
    [
        (SQUEEZED, "", "z"),
        (SQUEEZED, "symmetry = auto", "z"),
        ("(y - 3)^2 + z^2 + (x - a)^2/2", "", "x"),
        (SQUEEZED, "symmetry = mirror", None),
        (SQUEEZED, "box = 12, 12, 13", None),
        (SQUEEZED + " + 1e-9*x^2", "", None),
        (SQUEEZED + " + 0.01*x^2*y^2", "", None),
        ("wx*x^2 + y^2 + (z - a)^2/2", "[uncertainty]\npotential.wx = 5 %", None),
    ],
)
def test_auto_chooses_it_only_for_a_chosen_grid_and_a_proved_symmetry(potential, more, axis):
    run("groundstate", unplanned(potential, more), "-o", "result.h5")
    assert axis_of() == axis


def test_chosen_axial_grid_lapses_when_a_setting_breaks_the_symmetry():
    problem = unplanned("wx*x^2 + y^2 + (z - a)^2/2")
    run("optimize", problem, *sets("optimize.iterations=2"), "-o", "control.h5")
    assert axis_of("control.h5") == "z"
    expected = result("propagate", problem, "--control", "control.h5", *sets("potential.wx=1.2", "grid.symmetry=none"))
    found = result("propagate", problem, "--control", "control.h5", *sets("potential.wx=1.2"))
    assert axis_of() is None
    assert found["trajectory/final_infidelity"] == pytest.approx(expected["trajectory/final_infidelity"], abs=2e-3)


def test_member_that_is_not_round_is_run_on_the_cartesian_grid():
    problem = unplanned(
        "wx*x^2 + y^2 + (z - a)^2/2",
        "box = 9, 9, 12\npoints = 20, 20, 20\nstep = 0.02\n[uncertainty]\npotential.wx = 30 %",
    )
    cartesian, axial = (result("vary", problem, *symmetry) for symmetry in (MIRROR, AXIAL))
    assert axial["variation/mean_infidelity"] == pytest.approx(cartesian["variation/mean_infidelity"], abs=1e-4)


def test_chosen_grid_stays_square_for_a_member_that_is_off_the_axis():
    problem = unplanned("(1 + a)*((x - wx + 1)^2 + y^2)/2", "[uncertainty]\npotential.wx = 1.5", g=30)
    run("optimize", problem, *AXIAL, "-o", "result.h5")
    assert axis_of() == "z"


@pytest.mark.parametrize(
    "settings, says",
    [
        (["potential.V=x^2 + 2*y^2 + 3*z^2"], "cannot be proved"),
        (["grid.centre=0.5,0,0"], "cannot be proved"),
        (["grid.box=12,11,13"], "the same grid.box"),
        (["grid.points=15,15,16"], "even number"),
        (["atoms.dipolar_coupling=1", "atoms.dipole_axis=1,0,0"], "dipoles along"),
        (["initial.phase=x"], "[initial]"),
        (["grid.periodic=x,y"], "periodic axis"),
        (["potential.V=z^2"], "fills the box"),
        (["grid.points=32", "grid.box=12", "potential.V=x^2"], "two or three dimensions"),
    ],
)
def test_what_is_not_round_is_refused_by_name(settings, says):
    refused("groundstate", squeezed(points="16, 16, 16"), *AXIAL, *sets(*settings), says=["symmetry = axial", says])


def test_attractive_ring_that_gathers_on_one_side_is_not_taken_as_round():
    problem = natural("4*(sqrt(x^2 + y^2) - 3)^2", "40, 40", "12, 12", -3, time="duration = 1")
    refused("groundstate", problem, *AXIAL, says="states that are round")


def test_check_names_the_axis():
    assert "round about z" in text_of("check", unplanned(SQUEEZED))


@full_size
@pytest.mark.parametrize("seed", range(4))
def test_drawn_round_traps_agree_within_their_error_bars(seed):
    draw = np.random.default_rng(seed)
    along, *across = np.roll(list("xyz"), seed)
    square = " + ".join(f"{name}^2" for name in across)
    squeeze, plug, shift = draw.uniform(-0.4, 0.8), draw.uniform(0, 3), draw.uniform(0, 1.5)
    potential = (
        f"(1 + {squeeze}*a)*({square})/2 + {plug}*a*exp(-({square})/{draw.uniform(1, 3)})"
        f" + {draw.uniform(0.2, 1.5)}*({along} - {shift}*a)^2"
    )
    problem = unplanned(potential, g=draw.uniform(0, 150))
    cartesian, axial = result("propagate", problem, *MIRROR), result("propagate", problem)
    assert axis_of() == along
    for value, error in [
        ("trajectory/final_infidelity", "trajectory/infidelity_error"),
        ("target/mu", "target/mu_error"),
    ]:
        assert abs(axial[value] - cartesian[value]) <= axial[error] + cartesian[error], value


@pytest.mark.parametrize("symmetry", [AXIAL, MIRROR])
def test_chosen_grid_resolves_a_narrow_mean_in_the_cost(symmetry):
    """The ideal gas stays in its ground state, where the mean of exp(-r^2 / s) is s / (1 + s)."""
    Path("problem.ini").write_text(
        "[atoms]\nunits = natural\ncoupling = 0\n[controls]\na = 0\n[potential]\nV = (1 + a)*(x^2 + y^2)/2\n"
        "[time]\nduration = 1\n[optimize]\ncost = mean(exp(-(x^2 + y^2)/0.04))\n"
    )
    assert result("adjoint", "problem.ini", *symmetry)["gradient/cost"] == pytest.approx(0.04 / 1.04, rel=5e-3)
    coarse = run("adjoint", "problem.ini", *symmetry, *sets("grid.box=9,9", "grid.points=16,16"), "-o", "coarse.h5")
    assert "a mean() in the cost has features" in coarse.stderr


def test_chosen_box_holds_a_round_state_from_a_file():
    run("groundstate", squeezed(), *AXIAL, "-o", "state.h5")
    given = sets("initial.file=state.h5", "initial.dataset=/initial/psi")
    run("propagate", unplanned(SQUEEZED), *AXIAL, *given, "-o", "result.h5")
    assert axis_of() == "z"


def test_collapse_on_one_side_of_a_ring_is_not_called_stable():
    """In 2D, attraction beyond 5.85 collapses."""
    problem = natural("2*(sqrt(x^2 + y^2) - 3)^2", "32, 32", "12, 12", -8, time="duration = 1")
    refused("groundstate", problem, says="collapses", status=1)

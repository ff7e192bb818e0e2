"""Stationary states, against exact results and an independent solver."""

import numpy as np
import pytest
from helpers import PLANCK, SMALL, cell_volume, distance, full_size, load, natural, refused, result, run, sets, shipped
from reference import mesh

# From an independent NumPy implementation: mu/h and E/h in Hz, and the rms sizes in micrometres.
PAPER_STATES = {
    "harmonic": [
        (3150.3261, 2358.1339, [0.424209, 2.556305, 0.424209]),
        (3150.3261, 2358.1339, [2.556305, 0.424209, 0.424209]),
    ],
    "toroidal": [
        (2661.9250, 1981.7710, [1.785913, 0.741351, 0.402956]),
        (20836.6389, 20437.4949, [2.837418, 2.837418, 0.346377]),
    ],
    "splitting-2": [
        (64431.9299, 63549.1370, [0.213086, 3.784190, 0.213086]),
        (313322.4210, 313014.6467, [1.575993, 3.803894, 0.253781]),
    ],
}


@full_size
@pytest.mark.parametrize("name", PAPER_STATES)
def test_states_of_the_paper(name):
    found = result("groundstate", shipped(name))
    for end, (mu, energy, rms) in zip(["initial", "target"], PAPER_STATES[name]):
        assert found[f"{end}/mu"] / PLANCK == pytest.approx(mu, abs=0.01)
        assert found[f"{end}/energy"] / PLANCK == pytest.approx(energy, abs=0.01)
        assert found[f"{end}/rms"] * 1e6 == pytest.approx(rms, abs=2e-6)
    if name == "splitting-2":
        assert found["initial/coupling_1d"][0] / PLANCK * 1e6 == pytest.approx(1298.28, abs=0.01)


@pytest.mark.parametrize("method", ["cg", "imaginary-time"])
@pytest.mark.parametrize(
    ("potential", "points", "box", "g", "mu", "energy"),
    [
        ("x^2/2", "128", "20", 10, 3.1072431, 1.9471272),
        ("x^2/2", "127", "20", 10, 3.1072431, 1.9471272),
        ("(x^2 + y^2)/2", "64, 63", "16, 16", 100, 5.7597536, 3.9459442),
        ("(x^2 + 2*y^2 + 4*z^2)/2 + 100", "28, 27, 30", "12, 10, 9", 0, 101.5 + 0.5**0.5, 101.5 + 0.5**0.5),
    ],
)
def test_known_energies(method, potential, points, box, g, mu, energy):
    found = result("groundstate", natural(potential, points, box, g), *sets(f"groundstate.method={method}"))
    assert found["initial/mu"] == pytest.approx(mu, abs=1e-7)
    assert found["initial/energy"] == pytest.approx(energy, abs=1e-7)
    assert np.sum(abs(found["initial/psi"]) ** 2) * cell_volume(found) == pytest.approx(1, abs=1e-12)


def test_oscillator_states_lie_on_the_files_grid():
    found = result("groundstate", natural("(x^2 + (y - 1)^2)/2", "48, 50", "16, 18", more="[target]\nodd = x"))
    x, y = mesh(found)
    gaussian = np.exp(-(x**2 + (y - 1) ** 2) / 2) / np.sqrt(np.pi)
    assert found["grid/x"][[0, 24]] == pytest.approx([-8, 0])
    assert distance(found, found["initial/psi"], gaussian) < 1e-9
    assert distance(found, found["target/psi"], np.sqrt(2) * x * gaussian) < 1e-9


@pytest.mark.parametrize("g", [40, -4])
def test_virial_theorem(g):
    found = result("groundstate", natural("(x^2 + y^2 + 2*z^2)/2", "36, 36, 36", "10, 10, 9", g))
    kinetic, trap, interaction = (found[f"initial/{part}"] for part in ["kinetic", "trap", "interaction"])
    assert 2 * kinetic - 2 * trap + 3 * interaction == pytest.approx(0, abs=2e-6)
    assert found["initial/mu"] == pytest.approx(kinetic + trap + 2 * interaction)


@pytest.mark.parametrize("method", ["cg", "imaginary-time"])
def test_bright_soliton(method):
    found = result("groundstate", natural("0", 256, 30, -4), *sets(f"groundstate.method={method}"))
    assert found["initial/mu"] == pytest.approx(-2, abs=1e-8)
    assert distance(found, found["initial/psi"], 1 / np.cosh(2 * found["grid/x"])) < 1e-7


def test_attractive_atoms_choose_one_well():
    found = result("groundstate", natural("(x^2 - 4)^2/4", 128, 14, -2))
    assert abs(np.sum(found["grid/x"] * abs(found["initial/psi"]) ** 2) * cell_volume(found)) > 1.8


def test_weak_attraction_in_a_deep_double_well_breaks_the_symmetry_and_says_so():
    """The atoms gain g/4 times the integral of psi^4 in one well, 1e-7, and tunnelling is weaker than that."""
    done = run("groundstate", natural("x^2/2 + 30*exp(-x^2)", 128, 16, -1e-6), "-o", "result.h5")
    found = load("result.h5")
    assert abs(np.sum(found["grid/x"] * abs(found["initial/psi"]) ** 2) * cell_volume(found)) > 1
    assert "breaks the trap's symmetry along x" in done.stderr


def test_methods_agree_on_the_dressed_trap():
    small = [shipped("splitting-2"), *sets(*SMALL["splitting-2"], "grid.points=32,16,12")]
    by_cg, in_imaginary_time = (
        result("groundstate", *small, *sets(f"groundstate.method={m}")) for m in ["cg", "imaginary-time"]
    )
    for end in ["initial", "target"]:
        assert (by_cg[f"{end}/mu"] - in_imaginary_time[f"{end}/mu"]) / PLANCK == pytest.approx(0, abs=1e-4)
        assert distance(by_cg, by_cg[f"{end}/psi"], in_imaginary_time[f"{end}/psi"]) < 1e-7


@pytest.mark.parametrize("method", ["cg", "imaginary-time"])
@pytest.mark.parametrize(
    ("potential", "points", "box", "g"),
    [("(x^2 + y^2 + z^2)/2", "24, 24, 24", "8, 8, 8", -9), ("(x^2 + y^2)/2", "48, 48", "10, 10", -6.5)],
)
def test_collapse_is_an_error(method, potential, points, box, g):
    refused(
        "groundstate",
        natural(potential, points, box, g),
        *sets(f"groundstate.method={method}"),
        says="collapses",
        status=1,
    )


def test_failure_to_converge_is_an_error():
    refused(
        "groundstate",
        natural("x^2/2", 64, 16, 5),
        *sets("groundstate.tolerance=1e-30"),
        says=["did not converge", "groundstate.tolerance"],
        status=1,
    )


@pytest.mark.parametrize(
    ("setting", "key"), [("grid.box=5", "grid.box"), ("grid.points=12", "grid.points"), ("grid.step=0.2", "grid.step")]
)
def test_warnings_name_the_key(setting, key):
    problem = natural("x^2/2", 64, 16, 5, time="duration = 1")
    assert run("propagate", problem, "-q", "-o", "a.h5").stderr == ""
    assert key in run("propagate", problem, *sets(setting), "-q", "-o", "a.h5").stderr


def test_both_wells_stay_when_the_box_cuts_their_rims_below_mu():
    """The zero-point energy across the wells lifts mu over V at the ends of the box."""
    states = result("groundstate", shipped("splitting-2"), *sets("grid.points=40,16,16", "grid.symmetry=none"))
    density = abs(states["target/psi"]) ** 2
    assert density[:20].sum() / density.sum() == pytest.approx(0.5, abs=1e-4)

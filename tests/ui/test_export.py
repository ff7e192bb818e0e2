"""bec-export, against the exact excitation that a staircase leaves in a harmonic trap."""

import re
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, load, make, refused, result, run, sets, text_of

DURATION = 4
VOLTS = ["--channel", "volts = 3*a - 1"]


def problem(guess="sin(pi/2*t/duration)^2", more=""):
    Path("problem.ini").write_text(
        f"[atoms]\nunits = natural\ncoupling = 0\n[controls]\na = {guess}\n[potential]\nV = (x - 0.5*a)^2/2\n"
        f"[time]\nduration = {DURATION}\n{more}\n"
    )
    return "problem.ini"


def ramp(t):
    return np.sin(np.pi / 2 * np.minimum(t, DURATION) / DURATION) ** 2


def exact_infidelity(starts, values, corner=np.inf):
    """Each jump of the trap's centre displaces a coherent state. The target is at the control's ideal end."""
    jumps = 0.5 * np.diff([0, *values[:-1], 1])
    return 1 - np.exp(-(abs(np.sum(jumps * np.exp(1j * starts))) ** 2) / (1 + corner**-2) / 2)


def exported(*options):
    done = run("export", *options, "-o", "ramp.csv")
    return float(re.search(r"the infidelity is (\S+)", done.stderr)[1]), np.loadtxt(
        "ramp.csv", delimiter=",", skiprows=1
    ).T


@pytest.mark.parametrize("rate, bits", [(0.5, None), (1.1, None), (0.7, None), (2, 3), (50, 4), (5000, 2)])
@pytest.mark.parametrize("grid", ["", "[grid]\nbox = 14\npoints = 32\nstep = 0.05"])
def test_staircase_has_its_exact_infidelity(rate, bits, grid):
    rounding = ["--bits", bits, "--range=-2,2.1"] if bits else []
    printed, (starts, volts) = exported(problem(more=grid), *VOLTS, "--rate", rate, *rounding, "--replay", "replay.h5")

    wanted = 3 * ramp(starts + 0.5 / rate) - 1
    if bits:
        wanted = -2 + np.minimum(np.rint((wanted + 2) / 4.1 * 2**bits), 2**bits - 1) * 4.1 / 2**bits
    assert starts == pytest.approx(np.arange(np.ceil(DURATION * rate) + 1) / rate)
    assert volts == pytest.approx(wanted, abs=1e-9)

    exact = exact_infidelity(starts, (volts + 1) / 3)
    assert printed == pytest.approx(exact, rel=0.01)
    assert load("replay.h5")["trajectory/final_infidelity"] == pytest.approx(exact, rel=0.01)


def test_staircase_passes_through_the_electronics():
    file = problem(more="settle = 12\n[response]\na = lowpass(1.5/(2*pi))")
    printed, (starts, volts) = exported(file, *VOLTS, "--rate", 1)
    assert printed == pytest.approx(exact_infidelity(starts, (volts + 1) / 3, corner=1.5), rel=0.01)


def test_rounding_acts_through_a_curved_calibration():
    printed, (starts, out) = exported(
        problem(), "--channel", "power = exp(2*a)", "--rate", 3, "--bits", 3, "--range=0,8"
    )
    assert printed == pytest.approx(exact_infidelity(starts, np.log(out) / 2), rel=0.01)


@pytest.mark.parametrize("channel, inverse", [("a^2", np.sqrt), ("sqrt(a)", np.square)])
def test_calibration_may_turn_or_end_where_the_control_starts(channel, inverse):
    options = ["--channel", f"v = {channel}", "--rate", 20, "--bits", 4, "--range=0,1.1"]
    printed, (starts, out) = exported(problem(), *options)
    assert printed == pytest.approx(exact_infidelity(starts, inverse(out)), rel=0.01)


@pytest.mark.parametrize("layout", ["csv", "keysight", "rigol"])
def test_files_play_back_as_staircases(layout):
    _, (starts, volts) = exported(problem(), *VOLTS, "--rate", 1)
    run("export", "problem.ini", *VOLTS, "--rate", 1, "--format", layout, "-o", "ramp.txt")
    table = ["--control", "ramp.txt", "--column", "a = (column2 + 1)/3"]
    found = result("propagate", "problem.ini", *table, *sets("grid.step=0.002"))
    assert found["trajectory/final_infidelity"] == pytest.approx(exact_infidelity(starts, (volts + 1) / 3), rel=0.01)


def test_staircase_that_outlasts_the_ramp_gets_a_warning_when_it_is_played_back():
    exported(problem(), "--channel", "a = a", "--rate", 0.7)
    assert "still changes" in run("propagate", "problem.ini", "--control", "ramp.csv", "-o", "run.h5").stderr


def test_layouts_hold_the_same_samples():
    _, (starts, volts) = exported(problem(), *VOLTS, "--rate", 10)
    text = {
        name: text_of("export", "problem.ini", *VOLTS, "--rate", 10, "--format", name)
        for name in ["cicero", "labscript", "keysight", "rigol"]
    }
    rows = np.loadtxt(text["cicero"].splitlines(), delimiter=",")
    assert np.array_equal(rows.T, [starts, volts])

    names = {}
    exec(text["labscript"], names)
    assert names["ramp"](starts + 0.05, DURATION) == pytest.approx(volts)

    header, samples = text["keysight"].split("Data:\n")
    assert "Sample Rate:10\nHigh Level:2\nLow Level:-2\n" in header and "Data Points:41\n" in header
    assert list(map(int, samples.split())) == list(np.rint(32767 * volts / 2))

    header, samples = text["rigol"].split("x,y[V]\n")
    assert "DOTS:41\n" in header and "PERIOD:4.1" in header
    assert [float(line[1:]) for line in samples.split()] == pytest.approx(volts)


def test_rate_or_bits_that_spoil_the_goal_get_a_warning():
    run("optimize", problem(more="[optimize]\ngoal = 1e-5"), "-o", "control.h5")
    for options, warns in [
        (["--rate", 100], False),
        (["--rate", 0.75], True),
        (["--rate", 100, "--bits", 4, "--range=-9,9"], True),
    ]:
        assert ("misses the goal" in run("export", "control.h5", *VOLTS, *options).stderr) == warns
    for rate, warns in [(1000, False), (1, True)]:
        assert ("misses the goal" in run("show", "control.h5", "--csv", "control", "--rate", rate).stderr) == warns


@pytest.mark.parametrize(
    "options, says",
    [
        ([*VOLTS, "--range=-1,1"], "outside the range"),
        ([*VOLTS, "--bits", 8], "--range"),
        ([*VOLTS, "--range=1,-1"], "lower one first"),
        ([*VOLTS, "--format", "excel"], "choose csv"),
        (["--channel", "volts = 2"], "no control"),
        (["--channel", "volts = a*x"], "position"),
        (["--channel", "a,b = a"], "needs a name"),
        (["--channel", "volts = log(a - 0.5)"], "not finite"),
    ],
)
def test_bad_calls_are_refused(options, says):
    refused("export", problem(), "--rate", 5, *options, says=says)


def test_make_export_reruns_for_another_instrument():
    problem()
    Path("Makefile").write_text(f"include {ROOT}/pipelines/ladder.mk\n")
    instrument = ["export", "CHANNEL=volts = 2*a", "FORMAT=keysight"]
    assert "bec-export" in make(*instrument, "RATE=50")
    assert "bec-export" not in make(*instrument, "RATE=50")
    assert "bec-export" in make(*instrument, "RATE=60")
    assert "Sample Rate:60" in Path("out/export.arb").read_text()
    make("clean")
    assert not Path("out").exists()

"""bec-fit and [observe], against the exact motion of a cloud in a harmonic trap."""

import re
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, command, full_size, load, make, mpirun, refused, result, run, sets, shipped, text_of, with_mpi
from scipy.optimize import least_squares

DURATION, FLIGHT, GRAVITY = 2.0, 1.5, 0.3
WRITTEN = {"omega": 1.0, "reach": 2.0}
RANGES = {"omega": 0.25, "reach": 0.6}


def problem(more="", fit="potential.omega = 25 %\npotential.reach = 0.6", observe="position = mean(x)", g=3):
    Path("problem.ini").write_text(
        f"[atoms]\nunits = natural\ncoupling = {g}\n[controls]\na = t/duration\n"
        "[potential]\nomega = 1\nreach = 2\nkick = 1\nidle = 1\nV = omega^2*(x - kick*reach*a)^2/2\n"
        f"[time]\nduration = {DURATION}\nflight_V = {GRAVITY}*x\n[observe]\n{observe}\n[fit]\n{fit}\n{more}\n"
    )
    return "problem.ini"


def position(omega, reach, hold, flight=0.0, duration=DURATION):
    """By Kohn's theorem, the centre moves as one atom does after a straight ramp."""
    speed = reach / duration
    x = reach - speed / omega * (np.sin(omega * (duration + hold)) - np.sin(omega * hold))
    v = -speed * (np.cos(omega * (duration + hold)) - np.cos(omega * hold))
    return x + v * flight - GRAVITY * flight**2 / 2


def write_shots(columns, name="shots.csv"):
    rows = np.broadcast_arrays(*columns.values())
    lines = [",".join(columns)] + [",".join("" if cell != cell else str(cell) for cell in row) for row in zip(*rows)]
    Path(name).write_text("\n".join(lines) + "\n")
    return name


def experiment(seed, error=0.05, count=30, has_errors=True):
    random = np.random.default_rng(seed)
    truth = {key: WRITTEN[key] + RANGES[key] * random.uniform(-1, 1) for key in WRITTEN}
    hold = np.sort(random.uniform(0, 40, count))
    columns = {"time.hold": hold, "time.flight": FLIGHT}
    columns["position"] = position(*truth.values(), hold, FLIGHT) + error * random.normal(size=count)
    write_shots(columns | ({"position_error": error} if has_errors else {}))
    return truth, columns


def fitted(found, part="value"):
    return np.array([found[f"fit/{part}/potential.{key}"] for key in WRITTEN])


@pytest.mark.parametrize("flight", [0, FLIGHT])
@pytest.mark.parametrize("more", ["", "spread = mean(x^2) - position^2"])
def test_observed_position_is_exact_at_any_hold(flight, more):
    found = result(
        "propagate",
        problem(observe=f"position = mean(x)\n{more}"),
        *sets("time.hold=1.2345", f"time.flight={flight}", "grid.accuracy=1e-6"),
    )
    assert found["observed/position"] == pytest.approx(position(1, 2, 1.2345, flight), abs=2e-3)


def test_observed_width_and_energies_of_the_ideal_gas_in_flight():
    observe = "spread = mean(x^2) - mean(x)^2\nk = kinetic\ne = energy\nheight = mean(x)\nmissing = infidelity + lost"
    settings = sets("potential.kick=0", "time.flight=2", "grid.accuracy=1e-6")
    found = result("propagate", problem(observe=observe, g=0), *settings)
    assert found["observed/spread"] == pytest.approx((1 + 2**2) / 2, rel=1e-3)
    assert found["observed/k"] == pytest.approx(0.25 + (GRAVITY * 2) ** 2 / 2, rel=1e-3)
    assert found["observed/e"] == pytest.approx(0.25, rel=1e-3)
    assert found["observed/missing"] < 1e-6
    assert "observed      spread = 2.5" in text_of("show", "result.h5").replace("2.49", "2.5")


@pytest.mark.parametrize("seed", range(6))
def test_fit_agrees_with_least_squares_on_the_exact_motion(seed):
    truth, columns = experiment(seed)
    found = result("fit", problem(), "--data", "shots.csv")

    def residuals(values):
        return (position(*values, columns["time.hold"], FLIGHT) - columns["position"]) / 0.05

    exact = least_squares(residuals, list(truth.values()))
    covariance = np.linalg.inv(exact.jac.T @ exact.jac)
    errors = np.sqrt(np.diag(covariance))
    assert np.all(abs(fitted(found) - exact.x) < 0.2 * errors)
    assert fitted(found, "error") == pytest.approx(errors, rel=0.03)
    assert np.abs((found["fit/covariance"] - covariance) / np.outer(errors, errors)).max() < 0.05
    assert found["fit/chi2"] == pytest.approx(2 * exact.cost, abs=0.5)
    assert found["fit/shots/position_model"] == pytest.approx(
        position(*exact.x, columns["time.hold"], FLIGHT), abs=0.01
    )


@pytest.mark.slow
@full_size
def test_errors_cover_the_truth():
    within = []
    for seed in range(100, 140):
        truth, _ = experiment(seed, has_errors=seed % 2)
        found = result("fit", problem(), "--data", "shots.csv")
        within += list(abs(fitted(found) - list(truth.values())) / fitted(found, "error"))
    assert np.mean(np.array(within) < 2) >= 0.88 and max(within) < 4.5


def test_scatter_is_estimated_without_a_column_of_errors():
    truth, _ = experiment(7, count=100, has_errors=False)
    found = result("fit", problem(), "--data", "shots.csv")
    assert found["fit/shots/position_error"] == pytest.approx(0.05, rel=0.2)
    assert np.all(abs(fitted(found) - list(truth.values())) < 4 * fitted(found, "error"))


def test_shots_set_keys_and_name_their_controls_in_several_tables():
    hold, nothing = np.linspace(0, 6, 7), np.nan
    kicks, durations = np.array([1, 0.5, -1, 1, 0.5, 1, 1]), np.array([2, 2, 2, 3, 3, 2, 2])
    measured = position(1.1, 2.2 * kicks, hold, 0, durations)
    measured[-1] = nothing
    write_shots(
        {
            "potential.kick": kicks,
            "time.duration": durations,
            "time.hold": hold,
            "position": measured,
            "position_error": 0.01,
        }
    )

    # The table's ramp is over in half the duration.
    Path("lab").mkdir()
    Path("lab/quick.csv").write_text("t,a\n0,0\n1,1\n2,1\n")
    rows = [
        f"quick.csv;{h};{position(1.1, 2.2, h + 1, 0, 1)};0.01;x".replace(".", ",").replace(",csv", ".csv")
        for h in hold
    ]
    Path("lab/more.csv").write_text("Monday\ncontrol;time.hold;position;position_error;remark\n" + "\n".join(rows))

    done = run("fit", problem(), "--data", "shots.csv", "lab/more.csv", "-o", "result.h5")
    found = load("result.h5")
    assert "more.csv:2: the column 'remark'" in done.stderr
    assert len(found["fit/shots/position"]) == 13
    assert np.all(abs(fitted(found) - [1.1, 2.2]) < 0.5 * fitted(found, "error"))


@pytest.mark.parametrize("guess, runs", [("t/2", "1 run "), ("t/duration", "8 runs")])
def test_durations_share_a_run_only_if_each_is_the_beginning_of_the_longest(guess, runs):
    problem(observe="position = mean(x)*exp(-duration/9)")
    Path("problem.ini").write_text(Path("problem.ini").read_text().replace("t/duration", guess))
    durations = np.array([3.3, 0.7, 1.1, 5.2, 2.0, 6.9, 4.4, 6.0])
    reach = 2.2 * (durations / 2 if guess == "t/2" else 1)
    measured = position(1.1, reach, 0, FLIGHT, durations) * np.exp(-durations / 9)
    write_shots({"time.duration": durations, "time.flight": FLIGHT, "position": measured, "position_error": 0.01})
    assert runs in run("fit", "problem.ini", "--data", "shots.csv", "-o", "result.h5").stderr.splitlines()[0]
    found = load("result.h5")
    assert np.all(abs(fitted(found) - [1.1, 2.2]) < 0.3 * fitted(found, "error"))


def test_constants_of_a_first_guess_and_of_an_observable_can_be_fitted():
    problem(fit="potential.reach = 30 %\npotential.idle = 1", observe="position = mean(x) + idle")
    text = Path("problem.ini").read_text().replace("a = t/duration", "a = reach*t/duration")
    Path("problem.ini").write_text(text.replace("kick*reach*a", "a"))
    hold = np.linspace(0, 6, 9)
    write_shots({"time.hold": hold, "position": position(1, 2.4, hold) + 0.3, "position_error": 0.01})
    found = result("fit", "problem.ini", "--data", "shots.csv")
    assert [found[f"fit/value/potential.{key}"] for key in ["reach", "idle"]] == pytest.approx([2.4, 0.3], abs=2e-3)
    run("optimize", "result.h5", *sets("optimize.iterations=1"), "-o", "control.h5")


def test_default_settling_does_not_follow_a_fitted_filter():
    """A low-pass delays and shrinks the oscillation once its own transient has gone."""
    file = problem("[response]\na = lowpass(idle)", fit="potential.idle = 40 %")
    hold, omega = np.linspace(0, 6, 9), 2 * np.pi * 1.2
    write_shots({"time.hold": hold, "position": 2, "position_error": 9})
    stated = re.search(r"settling of (\S+),", run("fit", file, "--data", "shots.csv", "-o", "again.h5").stderr)[1]
    swing = position(1, 2, float(stated) + hold - np.arctan(1 / omega)) - 2
    write_shots({"time.hold": hold, "position": 2 + swing / np.hypot(1, 1 / omega), "position_error": 0.002})
    found = result("fit", file, "--data", "shots.csv")
    assert abs(found["fit/value/potential.idle"] - 1.2) < 0.5 * found["fit/error/potential.idle"]


def test_shots_get_the_warnings_about_their_controls():
    Path("over.csv").write_text("t,a\n0,0\n1,1.2\n2,1\n")
    Path("shots.csv").write_text("control,position,position_error\nover.csv,2,0.1\n")
    done = run("fit", problem("[bounds]\na = 0, 1"), "--data", "shots.csv", "-o", "result.h5")
    assert done.stderr.count("exceeds [bounds]") == 1


@pytest.mark.parametrize(
    "column, options, says",
    [("potential.kick", [], "no single value"), ("parameters.p", ["--control", "ramp.csv"], "plays another control")],
)
def test_columns_that_would_do_nothing_are_refused(column, options, says):
    Path("ramp.csv").write_text("t,a\n0,0\n2,1\n")
    Path("shots.csv").write_text(f"{column},position,position_error\n1.1,2,0.1\n")
    file = problem("[parameters]\np = 1", fit="potential.idle = 10 %")
    refused(
        "fit", file, *sets("potential.idle=sqrt(kick)"), *options, "--data", "shots.csv", says=["shots.csv:2", says]
    )


def test_widths_after_a_flight_give_the_frequency():
    flight = np.linspace(0.5, 3, 6)
    write_shots({"time.flight": flight, "spread": (1 + (1.2 * flight) ** 2) / 2.4, "spread_error": 0.01})
    file = problem(fit="potential.omega = 30 %", observe="spread = mean(x^2) - mean(x)^2", g=0)
    found = result("fit", file, "--data", "shots.csv")
    assert abs(found["fit/value/potential.omega"] - 1.2) < 0.3 * found["fit/error/potential.omega"]


@pytest.mark.parametrize(
    "fit, truth, error, says",
    [
        (
            "potential.omega = 25 %\npotential.reach = 0.1",
            (1.1, 2.3),
            0.05,
            "potential.reach has reached the end of its range",
        ),
        ("potential.omega = 25 %", (1.1, 2.3), 0.05, "does not describe the data: chi^2"),
        ("potential.omega = 25 %", (1.1, 2.3), None, "follow a pattern"),
        (
            "potential.reach = 20 %\npotential.kick = 20 %",
            (1, 2.2),
            0.05,
            "cannot tell apart potential.reach and potential.kick",
        ),
        ("potential.reach = 20 %\npotential.idle = 20 %", (1, 2.2), 0.05, "say little of potential.idle"),
    ],
)
def test_doubtful_fits_get_a_warning(fit, truth, error, says):
    hold = np.linspace(0, 12, 40)
    write_shots({"time.hold": hold, "position": position(*truth, hold)} | ({"position_error": error} if error else {}))
    assert says in run("fit", problem(fit=fit), "--data", "shots.csv", "-q", "-o", "result.h5").stderr
    found = load("result.h5")
    if "chi^2" in says:
        assert found["fit/widening"] == pytest.approx(np.sqrt(found["fit/chi2"] / 39))


def test_values_at_which_the_problem_fails_are_only_bad_steps():
    """The written corner lies within its range of zero, where a filter is refused."""
    problem("[response]\na = lowpass(30*idle)", fit="potential.omega = 25 %\npotential.idle = 1.5")
    hold = np.linspace(30, 40, 12)
    write_shots({"time.hold": hold, "position": position(1.22, 2, hold), "position_error": 0.05})
    found = result("fit", "problem.ini", *sets("time.settle=0"), "--data", "shots.csv")
    assert found["fit/value/potential.omega"] == pytest.approx(1.22, abs=3e-3)


def test_stated_grid_that_is_too_coarse_gets_a_warning():
    experiment(1, error=0.005)
    file = problem("[grid]\nbox = 20\npoints = 48\nstep = 0.05")
    assert "may move the fitted values" in run("fit", file, "--data", "shots.csv", "-o", "result.h5").stderr


@pytest.mark.parametrize(
    "table, says",
    [
        ("time.hold,position\n0,1\n1,oops\n", ["shots.csv:3", "oops"]),
        ("time.hold,position,position_error\n0,1,0.1\n1,2,\n", ["shots.csv:3", "must be positive"]),
        ("time.hold,position\n-1,1\n", ["shots.csv:2", "negative"]),
        ("time.hold,position_error\n0,1\n", ["shots.csv:1", "none for position"]),
        ("potential.omega,position\n1,1\n", ["shots.csv:1", "is to be fitted"]),
        ("time.hold [ms],position\n1,1\n", ["shots.csv:1", "natural units"]),
        ("time.hold,position\n1,1\n2,1\n", "too few"),
        ("a,b\n1,1\n", "no measurement"),
        ("time.duration,position,position_error\n0,1,1\n", ["shots.csv:2", "must be positive"]),
    ],
)
def test_bad_tables_are_refused(table, says):
    Path("shots.csv").write_text(table)
    refused("fit", problem(), "--data", "shots.csv", says=says)


def test_ensemble_of_the_fitted_problem_spans_the_covariance():
    """For the ideal gas, the ramp leaves a coherent state, whose infidelity is known for any values of the keys."""
    hold = np.linspace(0, 5, 12)
    write_shots({"time.hold": hold, "position": position(1.05, 2.1, hold), "position_error": 0.03})
    found = result("fit", problem(g=0), "--data", "shots.csv", output="fit.h5")
    run("show", "fit.h5", "--problem-text", "-o", "fitted.ini")

    def infidelity(omega, reach):
        return 1 - np.exp(-2 * (reach / DURATION) ** 2 / omega * np.sin(omega * DURATION / 2) ** 2)

    samples = np.random.default_rng(0).multivariate_normal(fitted(found), found["fit/covariance"], 10**5)
    exact = infidelity(*samples.T)
    for source in "fit.h5", "fitted.ini":
        varied = result("vary", source)
        assert varied["variation/mean_infidelity"] == pytest.approx(exact.mean(), abs=3e-4)

        # Along each axis the curve is nearly straight, and its ends are sqrt(3) standard deviations out.
        halves = [np.ptp(varied[f"variation/covariance.axis{axis}"]) / 2 for axis in (1, 2)]
        assert np.hypot(*halves) / np.sqrt(3) == pytest.approx(exact.std(), rel=0.03)


def test_threads_do_not_change_the_result():
    experiment(2)
    for threads in 1, 2:
        run("fit", problem(), "--data", "shots.csv", "--threads", threads, "-o", "result.h5")
        Path("result.h5").rename(f"{threads}.h5")
    run("compare", "1.h5", "2.h5", "--tolerance", "0")


@with_mpi
def test_ranks_do_not_change_the_result():
    experiment(2)
    alone = result("fit", problem(), "--data", "shots.csv")
    command(mpirun(2, "fit", "problem.ini", "--data", "shots.csv", "-o", "shared.h5"))
    assert fitted(load("shared.h5")) == pytest.approx(fitted(alone), rel=1e-9)


def test_make_fit_reruns_when_the_data_change():
    problem()
    Path("Makefile").write_text(f"include {ROOT}/pipelines/ladder.mk\n")
    experiment(3)
    assert "bec-fit" in make("fit", "DATA=shots.csv")
    assert Path("out/fit.png").read_bytes().startswith(b"\x89PNG")
    experiment(3)
    assert "bec-fit" not in make("fit", "DATA=shots.csv")
    experiment(4)
    assert "bec-fit" in make("fit", "DATA=shots.csv")
    assert "bec-fit" in make("fit", "DATA=shots.csv", "SET=fit.potential.reach=0.7")
    assert text_of("show", "out/fit.h5", "--csv", "fit").startswith("shot,")
    assert "bec-export" in make("export", "PROBLEM=out/fit.h5", "CHANNEL=v = a", "RATE=50", "SET=optimize.iterations=1")
    make("clean")
    assert not Path("out").exists()


@pytest.mark.slow
@full_size
def test_shipped_shots_give_a_control_for_the_true_apparatus():
    found = result("fit", shipped("calibrate"), "--data", shipped("calibrate").with_name("shots.csv"), output="fit.h5")
    for key, truth in {"depth": 1.08e-6 * 1.380649e-23, "waist": 9.7e-6, "corner": 1600}.items():
        assert abs(found[f"fit/value/potential.{key}"] - truth) < 2.5 * found[f"fit/error/potential.{key}"]

    run("optimize", "fit.h5", "-o", "control.h5")
    true = sets("potential.depth=k_B*1.08 uK", "potential.waist=9.7 um", "potential.corner=1.6 kHz")
    assert (
        result("propagate", shipped("calibrate"), "--control", "control.h5", *true)["trajectory/final_infidelity"]
        < 2e-4
    )

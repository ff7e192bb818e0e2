"""Problem files: their syntax, units and errors."""

import codecs
import re
from pathlib import Path

import numpy as np
import pytest
import scipy.interpolate
import scipy.special
from helpers import ROOT, natural, refused, sets, shipped, text_of

CLEAN = shipped("harmonic").read_text()


def meaning(path):
    return [text_of("check", path, "--stage", stage) for stage in ["control", "trajectory"]]


def edited(old, new):
    assert old in CLEAN
    Path("edited.ini").write_text(CLEAN.replace(old, new, 1))
    return CLEAN[: CLEAN.index(old)].count("\n") + 1


def tabulated(expression):
    """The expression's values as the control `a` rises from 0 to 1."""
    Path("p.ini").write_text(
        f"[atoms]\nunits = natural\ncoupling = 0\n[controls]\na = t\n[potential]\nq = a + ({expression})\nV = x^2\n"
        "[time]\nduration = 1\n[grid]\npoints = 8\nbox = 8\nstep = 0.01\n"
    )
    _, a, q = np.loadtxt(text_of("show", "p.ini", "--csv", "control").splitlines(), delimiter=",", skiprows=1).T
    return a, q - a


@pytest.mark.parametrize(
    "path", sorted(ROOT.glob("pipelines/*/*.ini")), ids=lambda path: f"{path.parent.name}/{path.name}"
)
def test_shipped_problems_load(path):
    for rung in ["0", *text_of("check", path, "--rungs").split()]:
        assert "grid.step" in text_of("check", path, "--rung", rung, "--stage", "control")


@pytest.mark.parametrize("options", [[], ["--rungs"]])
def test_mistake_in_a_rung_is_found_at_once(options):
    line = edited("step       = 5 us", "step = banana")
    refused("check", "edited.ini", *options, says=[f"edited.ini:{line}", "banana"])


def test_trap_frequencies_come_in_both_forms():
    report = text_of("check", shipped("splitting-2"), "--rung", 1)
    assert re.search(r"along y: 534\.07\d* rad/s = 2π × 85(\.0\d*)? Hz", report)
    assert re.search(r"omega_perp +12566\.4 rad/s = 2π × 2000 Hz", report)
    assert "even in: x z" in report


def test_frequencies_of_a_tilted_trap_are_its_principal_ones():
    report = text_of("check", natural("(x + y - 1)^2/4 + (x - y)^2", "16, 16", "8, 8"))
    assert sorted(float(number) for number in re.findall(r"near .: (\S+)", report)) == pytest.approx([1, 2], abs=1e-5)


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("-a^2 + 2^-1 - 2^3^2/512 + 6/3/2", lambda a: -(a**2) + 0.5),
        (
            "sqrt(a)*exp(a) + log(1 + a) + a^1.7 + (a + 1)^-2",
            lambda a: np.sqrt(a) * np.exp(a) + np.log(1 + a) + a**1.7 + (a + 1) ** -2,
        ),
        (
            "sin(a) + 2*cos(a) + 3*tan(a) + 4*atan(a)",
            lambda a: np.sin(a) + 2 * np.cos(a) + 3 * np.tan(a) + 4 * np.arctan(a),
        ),
        (
            "sinh(a) + 2*cosh(a) + 3*tanh(a) + 4*erf(a)",
            lambda a: np.sinh(a) + 2 * np.cosh(a) + 3 * np.tanh(a) + 4 * scipy.special.erf(a),
        ),
        (
            "abs(a - 0.5) + min(a, 0.3, 1) + max(a, 0.6)*pi",
            lambda a: abs(a - 0.5) + np.minimum(a, 0.3) + np.maximum(a, 0.6) * np.pi,
        ),
        (
            "pchip(a, 0.1:0, 0.2:1, 0.5:1.1, 0.6:-2, 0.9:-2.1)",
            lambda a: scipy.interpolate.PchipInterpolator([0.1, 0.2, 0.5, 0.6, 0.9], [0, 1, 1.1, -2, -2.1])(
                np.clip(a, 0.1, 0.9)
            ),
        ),
    ],
)
def test_expressions(expression, expected):
    a, values = tabulated(expression)
    assert values == pytest.approx(expected(a), abs=1e-13)


@pytest.mark.parametrize(
    ("quantity", "value"),
    [
        ("20 G/cm/(1 T/m)", 0.2),
        ("1 µs/(1 ns)", 1000),
        ("3 um^2/(1 nm)^2", 3e6),
        ("1 kHz * 2 ms", 2),
        ("750 rad/s*1 s", 750),
        ("87 amu/(1 kg)", 87 * 1.66053906660e-27),
        ("a_0/(1 m)", 5.29177210903e-11),
        ("k_B*1 nK/(h*1 Hz)", 20.83661912),
        ("mu_B*1 G/(2*pi*hbar*1 MHz)", 1.39962449361),
        ("mu_0*1 A/(1 mm*1 mT)", 1.25663706212),
        ("180 deg", np.pi),
    ],
)
def test_units_and_constants(quantity, value):
    line = re.search(
        r"optimize.goal = (\S+)",
        text_of("check", shipped("harmonic"), *sets(f"optimize.goal={quantity}"), "--stage", "control"),
    )
    assert float(line[1]) == pytest.approx(value, rel=1e-9)


@pytest.mark.parametrize(
    ("potential", "even"),
    [
        ("x^2 + 2*y^2", "x y"),
        ("x^2 + y^2 + 1e-300*x", "y"),
        ("(x - a)^2 + y^4", "y"),
        ("x*y + x^2 + y^2", "no axis"),
        ("x^2 + exp(-(x - a)^2) + y^2 + exp(-(x + a)^2)", "x y"),
        ("cos(x) + sin(y)*y + abs(x)*tanh(x*y)^2", "x y"),
        ("x^2 + y^2 + exp(-1e9*(x - 0.123)^2)", "y"),
        ("min((x - 1)^2, (x + 1)^2) + pchip(y, -1:1, 0:0, 2:1)", "x"),
        ("x^2 + y^2 + x*sin(t)", "y"),
    ],
)
def test_symmetry_is_proved_from_the_expression(potential, even):
    assert f"even in: {even}\n" in text_of(
        "check", natural(potential, "8, 8", "4, 4", controls="a = 0", time="duration = 1")
    )


def capitals(text):
    return re.sub(r"(?m)^(\[[\w.]+\]|\w+ *=)", lambda match: match[0].upper(), text)


SAVED_FORMS = {
    "bom": lambda text: codecs.BOM_UTF8 + text.encode(),
    "utf-16": lambda text: text.replace(" um", " µm").encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "latin-1": lambda text: text.replace(" um", " µm").encode("latin-1"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "greek mu": lambda text: text.replace(" um", " μm").encode(),
    "typographic signs": lambda text: text.replace("-", "−").replace(" nm", "\u00a0nm").replace("^2", "²").encode(),
    "capitals": lambda text: capitals(text).encode(),
    "indented": lambda text: re.sub(r"(?m)^", "  \t", text).encode(),
    "long lines": lambda text: text.replace("5000\n", "5000" + " " * 5000 + "+ 0 ; " + "x" * 5000 + "\n").encode(),
    "joined units": lambda text: re.sub(r"(\d) (nm|um|ms|us|kg)", r"\1\2", text).encode(),
    "continued": lambda text: text.replace(" + tight^2", "\n  # a remark\n\n    + tight^2").encode(),
}


@pytest.mark.parametrize("form", SAVED_FORMS)
def test_file_as_people_save_it(form):
    Path("saved.ini").write_bytes(SAVED_FORMS[form](CLEAN))
    assert [text.lower() for text in meaning("saved.ini")] == [text.lower() for text in meaning(shipped("harmonic"))]


@pytest.mark.parametrize(
    ("old", "new", "says"),
    [
        ("number ", "numbr ", "did you mean 'number'"),
        ("[time]", "[tim]", "did you mean [time]"),
        ("hold ", "step ", "belongs in [grid]"),
        ("hold ", "duration ", "already given"),
        ("5.24 nm", "5.24 ms", "must be a length"),
        ("5.24 nm", "5.24", "write a unit"),
        ("5.24 nm", "5,24 nm", "decimal point"),
        ("5.24 nm", "5.24 nanometre", "unknown unit"),
        ("V       = mass/2 *", "V = 30 kHz #", "'h *'"),
        ("lambda1*(loose - tight)", "lambda1", "wrong dimension"),
        ("lambda1*(loose - tight)", "lamda1*loose", "did you mean 'lambda1'"),
        ("lambda1*(loose - tight)", "lambda1*(loose - tight", "')'"),
        ("lambda1*(loose - tight)", "sin(loose)", "argument of sin"),
        ("omega_x^2", "omega_x**2", "^"),
        ("tight^2*z^2", "tight^2*z^2*(1 um/x)^2", "not finite"),
        ("tight^2*z^2", "tight^2*z^2*sqrt((lambda1 - 0.3)*(lambda1 - 0.9))", "not finite"),
        ("= cg", "= newton", "cg, lbfgs or steepest"),
        ("128, 128, 32", "128.5, 128, 32", "whole number"),
        ("20 um, 20 um, 5 um", "20 um, 20 um", "one for each axis"),
        ("9 ms", "-9 ms", "positive"),
        ("tight   =", "tight   :", "key = value"),
        ("tight   =", "pi =", "built in"),
        ("5000 rad/s", "(" * 300 + "1" + ")" * 300, "200 deep"),
        ("128, 128, 32", "4096, 4096, 4096", "limit"),
        ("step   = 1 us", "step = 1 ps", "9e+09 steps"),
    ],
    ids=lambda value: value[:24],
)
def test_mistake_is_named_with_its_line(old, new, says):
    line = edited(old, new)
    refused("check", "edited.ini", says=[f"edited.ini:{line}:", says])


@pytest.mark.parametrize(
    ("arguments", "says"),
    [
        (sets("grid.pionts=8"), "did you mean 'points'"),
        (sets("potential.tigt=1"), "did you mean 'tight'"),
        (sets("points"), "section.key=value"),
        (["--rung", "7"], "[rung.7]"),
        (["--thraeds", "2"], "--threads"),
        (["--device", "tpu"], "cpu or cuda"),
        (sets("bounds.lambda1=0, 0.5"), "outside these bounds"),
        (sets("time.snapshots=1 s"), "time.hold"),
        (sets("target.odd=x", "potential.V=mass*(1 kHz)^2*(x - 1 um)^2"), "mirror"),
        (sets("time.duration="), "time.duration is missing"),
    ],
    ids=str,
)
def test_wrong_call(arguments, says):
    refused("groundstate", shipped("harmonic"), *arguments, says=says)


def test_limits_refuse_at_once():
    Path("huge.ini").write_text("#" * 5_000_000)
    refused("check", "huge.ini", says=["5.0 MB", "limit"])
    refused(
        "propagate",
        shipped("harmonic"),
        *sets("grid.points=1024,1024,1024", "time.snapshots=" + ", ".join(f"{k} us" for k in range(999))),
        says="GB of memory",
    )


def test_setting_beats_rung_beats_section():
    def points(*arguments):
        return re.search(r"grid.points = (.*)", text_of("check", shipped("harmonic"), *arguments, "--stage", "states"))[
            1
        ]

    assert points() == "128, 128, 32"
    assert points("--rung", 1, *sets("rung.1.points=8, 8, 6")) == "8, 8, 6"
    assert points("--rung", 1, *sets("grid.points=4, 4, 4")) == "4, 4, 4"

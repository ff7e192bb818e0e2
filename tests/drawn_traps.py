"""Seeded traps of many kinds, without a [grid], and the true error of what a plan makes of them.

`python3 tests/drawn_traps.py 100` tries so many, and gives the tally.
"""

import os
import sys
import tempfile
from pathlib import Path

import numpy as np
from helpers import load, result, run, sets, text_of

KINDS = ["anharmonic", "tilted", "moving", "double well", "lattice", "attractive", "tweezer"]


def draw(seed):
    """Each is written with a length of its own, from a thousandth to a thousand."""
    random = np.random.default_rng(seed)
    kind, dimensions = KINDS[seed % len(KINDS)], [1, 1, 2, 1, 2, 1, 1, 2, 1, 3][seed % 10]
    p, q, r = random.uniform(0.5, 1.5, 3).round(3)
    along = {
        "anharmonic": f"(1 + {p}*a)*u^2/2 + {0.1 * q}*u^4",
        "tilted": f"u^2/2 + {0.03 * q}*u^4 + {2 * p}*a*u",
        "moving": f"(u - {20 * p}*a)^2/2 + {1e-4 * q}*(u - {20 * p}*a)^4",
        "double well": f"u^2/2 + {6 * p}*a*exp(-u^2/{q}) + {0.1 * (r - 1)}*u",
        "lattice": f"u^2/8 + {4 * p}*a*cos({2 * q}*u)^2",
        "attractive": f"(1 + {p}*a)*(u - {q}*a)^2/2",
        "tweezer": f"-{40 * p}*exp(-(u - {3 * q}*a)^2/50) + {r}*u",
    }[kind]
    length = 10.0 ** random.integers(-3, 4)
    across = ["", f" + {q}*(y/L)^2", f" + {q}*(y/L)^2 + (1 + a)*(z/L)^2"][dimensions - 1]
    coupling = -r if kind == "attractive" else 4 * r * dimensions
    return (
        f"[atoms]\nunits = natural\ncoupling = {coupling}*{length}^{dimensions - 2}\n"
        "[controls]\na = (t/duration)^2*(3 - 2*t/duration)\n"
        f"[potential]\nL = {length}\nu = x/L - {random.choice([0, 37.5])}\nV = ({along}{across})/L^2\n"
        f"[time]\nduration = {(9 if kind == 'moving' else 3) * r}*{length}^2\nsamples = 2\n"
    )


def errors(seed):
    """The estimated error, and the true one: from a run with more room, more points and an eighth of the step."""
    Path("drawn.ini").write_text(draw(seed))
    done = run("propagate", "drawn.ini", "-q", "-o", "drawn.h5")
    found = load("drawn.h5")
    plan = dict(line.split("=") for line in text_of("show", "drawn.h5", "plan").splitlines())

    growth = 1.35 if "grid/z" in found else 1.7
    plan["grid.box"] = ",".join(str(growth * float(box)) for box in plan["grid.box"].split(","))
    plan["grid.points"] = ",".join(str(4 * round(growth**2 * int(n) / 4)) for n in plan["grid.points"].split(","))
    plan["grid.step"] = float(plan["grid.step"]) / 8
    truth = result("propagate", "drawn.ini", *sets(*(f"{key}={value}" for key, value in plan.items())))
    true = abs(truth["trajectory/final_infidelity"] - found["trajectory/final_infidelity"])
    return found["trajectory/infidelity_error"], true, done.stderr


def tally(count):
    within = accurate = 0
    for seed in range(count):
        estimate, true, warnings = errors(seed)
        within += true <= max(3 * estimate, 1e-7)
        accurate += true <= 1e-5
        print(f"{seed:3} {KINDS[seed % len(KINDS)]:12} estimate {estimate:.1e}, true {true:.1e} {warnings}", flush=True)
    print(f"{within} of {count} within three times the estimate; {accurate} within the accuracy")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        tally(int(sys.argv[1]))

"""`make bench`: one run, with a small table of medians or ratios for each question. Run it on an idle machine."""

import argparse
import os
import platform
import re
import shutil
import statistics
import subprocess
import sys
import time
from pathlib import Path

import peers

ROOT = Path(__file__).resolve().parent.parent
TRAPS = {"harmonic": "harmonic", "toroidal": "toroidal", "splitting": "splitting-2"}
LAB = ROOT / "bench/problems"
QUICK_LAB = ["box", "cigar", "crossed-beams", "dipoles", "droplet", "feshbach", "lens", "ring", "soliton"]
LADDERS = sorted(path.parent.name for path in ROOT.glob("pipelines/*/problem.ini") if "\n[grid]" in path.read_text())
PLAIN_STEPS = 9000
PARTS = [
    "step",
    "frames",
    "dipoles",
    "busy",
    "bounds",
    "members",
    "peers",
    "ground",
    "scaling",
    "modes",
    "axial",
    "potential",
    "lab",
    "fit",
    "plan",
    "ladder",
]

# The titles of tables that several measurements share.
SPEED_UP = "Speed-up of a step over plain C"
STEP_COST = "Ratios of times within becsteer"
THREADS = "Threads, as ratios of times"
FEATURES = "What some features cost"
LAB_TIMES = "A lab's problems, from the physics alone"
PIPELINES = "The shipped controls, on their own rungs"


class Bench:
    def __init__(self, build: Path, folder: Path) -> None:
        self.build, self.folder = build, folder
        self.tables: dict[str, dict[str, dict[str, str]]] = {}  # by title, row and column
        self.steps: dict[str, dict[str, float]] = {}

    def put(self, title: str, row: str, column: str, text: str) -> None:
        print(f"  {title}: {row}: {column}: {text}", file=sys.stderr)
        self.tables.setdefault(title, {}).setdefault(row, {})[column] = text

    def print_tables(self) -> None:
        for title, rows in self.tables.items():
            columns = list(dict.fromkeys(column for cells in rows.values() for column in cells))
            print(f"\n### {title}\n\n| | {' | '.join(columns)} |\n|---|{'---|' * len(columns)}")
            for row, cells in rows.items():
                print(f"| {row} | {' | '.join(cells.get(column, '') for column in columns)} |")

    def measure(self, *words: object) -> tuple[float, float]:
        """Seconds, and the peak memory in MB."""
        report = self.folder / "time"
        start = time.perf_counter()
        done = subprocess.run(["time", "-f", "%M", "-o", str(report), *map(str, words)], capture_output=True, text=True)
        if done.returncode:
            raise SystemExit(done.stderr)
        return time.perf_counter() - start, int(report.read_text()) * 1024 / 1e6

    def tool(
        self, name: str, source: Path, *settings: str, output: str = "scratch.h5", repeats: int = 1
    ) -> tuple[float, float]:
        flags = [word for setting in settings for word in ("--set", setting)]
        runs = [
            self.measure(self.build / f"bin/bec-{name}", source, *flags, "-o", self.folder / output)
            for _ in range(repeats)
        ]
        return statistics.median(run[0] for run in runs), max(run[1] for run in runs)

    def states(self, trap: str) -> Path:
        path = self.folder / f"{trap}.h5"
        if not path.exists():
            straight = ["controls.lambda1=t/duration"] if trap == "splitting" else []
            self.tool("groundstate", ROOT / "pipelines" / TRAPS[trap] / "problem.ini", *straight, output=path.name)
        return path

    def variant_times(self, states: Path, kind: str, *more: str) -> dict[str, float]:
        printed = subprocess.check_output([str(self.build / "bench/step"), str(states), kind, "9", *more], text=True)
        return {name: float(value) for name, value in map(str.split, printed.splitlines())}

    def step_times(self, trap: str) -> dict[str, float]:
        if trap not in self.steps:
            check = [
                str(self.build / "bin/bec-groundstate"),
                str(self.states(trap)),
                "--device",
                "cuda",
                "-o",
                os.devnull,
            ]
            gpu = ["cuda"] if subprocess.run(check, capture_output=True).returncode == 0 else []
            self.steps[trap] = self.variant_times(self.states(trap), trap, *gpu)
        return self.steps[trap]

    def step(self) -> None:
        for trap in TRAPS:
            t = self.step_times(trap)
            differences = {name: value for name, value in t.items() if name.startswith("difference")}
            if not (t["difference_unfolded"] < 1e-7 and all(value < 1e-4 for value in differences.values())):
                raise SystemExit(f"becsteer and plain C compute different things on {trap}: {differences}")
            for name, label in [
                ("plain", "plain C"),
                ("fftw_pair", "FFTW's pair alone"),
                ("unfolded", "becsteer, unfolded"),
                ("folded", "becsteer, folded"),
                ("single", "becsteer, folded, single"),
                ("gpu", "becsteer, GPU"),
            ]:
                if name in t:
                    self.put("One time step, in ms", label, trap, f"{1e3 * t[name]:.3g}")
            for title, label, above, below in [
                (SPEED_UP, "unfolded", "plain", "unfolded"),
                (SPEED_UP, "folded", "plain", "folded"),
                (SPEED_UP, "folded, single", "plain", "single"),
                (STEP_COST, "an unfolded step, over FFTW's pair", "unfolded", "fftw_pair"),
                (STEP_COST, "the cost and its gradient, over the cost alone", "gradient", "cost"),
                (STEP_COST, "the same with stored states", "gradient_stored", "cost"),
                (THREADS, "a folded step: one thread over all", "folded_one_thread", "folded"),
                (THREADS, "an unfolded step: one thread over all", "unfolded_one_thread", "unfolded"),
            ]:
                self.put(title, label, trap, f"{t[f'{above}/{below}']:.3g}")
            self.put(STEP_COST, "the potential, over a whole folded step", trap, f"{1 - t['held/folded']:.2f}")

    def frames(self) -> None:
        """The tweezer of pipelines/transport, moved so little that a fixed box holds it too."""
        problem = ROOT / "pipelines/transport/problem.ini"
        self.tool("groundstate", problem, "grid.frame=fixed", "potential.centre=2 um * a", output="moved.h5")
        t = self.variant_times(self.folder / "moved.h5", "frames")
        for frame in ["follow", "stretch"]:
            self.put(
                FEATURES, f"a step with `frame = {frame}`, over a fixed one", "ratio", f"{t[f'{frame}/fixed']:.2f}"
            )

    def dipoles(self) -> None:
        problem = ROOT / "pipelines/harmonic/problem.ini"
        self.tool("groundstate", problem, "atoms.dipolar_length=2.5 nm", output="dipolar.h5")
        t = self.variant_times(self.folder / "dipolar.h5", "dipoles")
        if not (t["difference_unfolded"] < 1e-5 and t["difference_folded"] < 1e-4):
            raise SystemExit(f"becsteer and plain C compute different things with dipoles: {t}")
        title = "One time step with dipoles, in the harmonic trap"
        self.put(title, "plain C", "ms", f"{1e3 * t['plain']:.3g}")
        for name in ["unfolded", "folded"]:
            self.put(title, f"becsteer, {name}", "ms", f"{1e3 * t[name]:.3g}")
            self.put(title, f"becsteer, {name}", "speed-up", f"{t[f'plain/{name}']:.3g}")

    def busy(self) -> None:
        """Whole runs of bec-adjoint on the first rung's points, with the default threads and with one."""
        for trap, points in {"harmonic": "64,64,16", "toroidal": "64,64,20", "splitting": "48,64,24"}.items():
            self.tool("groundstate", self.states(trap), f"grid.points={points}", "grid.step=2us", output="sized.h5")
            words: list[Path | str] = [self.build / "bin/bec-adjoint", self.folder / "sized.h5", "-o", os.devnull]

            def ratio_to(threads: int, words: list[Path | str] = words) -> str:
                rounds = [self.measure(*words)[0] / self.measure(*words, "--threads", threads)[0] for _ in range(3)]
                return f"{statistics.median(rounds):.2f}"

            self.put(THREADS, "idle machine: the default over all threads", trap, ratio_to(peers.THREADS))
            hogs = [subprocess.Popen([sys.executable, "-c", "while True: pass"]) for _ in range(peers.THREADS - 1)]
            try:
                self.put(THREADS, "all cores but one busy: the default over one thread", trap, ratio_to(1))
            finally:
                for hog in hogs:
                    hog.kill()
                    hog.wait()

    def bounds(self) -> None:
        """A tiny 1D problem, where the optimizer's own work shows most."""
        problem = self.folder / "bounded.ini"
        problem.write_text(
            "[atoms]\nunits = natural\ncoupling = 5\n[controls]\na = t/duration\n[potential]\n"
            "V = (x - 2*a)^2/2 + 0.02*(x - 2*a)^4\n[time]\nduration = 2.6\n[grid]\nbox = 16\npoints = 64\n"
            "step = 0.01\n[optimize]\nmethod = lbfgs\ntolerance = 0\n"
        )
        rounds = [
            self.tool("optimize", problem, "bounds.a=0,1")[0] / self.tool("optimize", problem)[0] for _ in range(7)
        ]
        self.put(
            FEATURES,
            "100 iterations in 1D with bounds, over those without",
            "ratio",
            f"{statistics.median(rounds):.2f}",
        )

    def members(self) -> None:
        """Whole runs of ten iterations on the ring's first rung, less runs of none, which start and validate alike."""
        words = [self.build / "bin/bec-optimize", ROOT / "pipelines/toroidal/problem.ini", "--rung", 1]
        six = ["--set", "uncertainty.atoms.number=10 %", "--set", "optimize.members=6", "--threads", 2]

        def per_evaluation(*more: object) -> float:
            output = self.folder / "scratch.h5"
            none, ten = (
                self.measure(*words, *more, "--set", f"optimize.iterations={n}", "-o", output)[0] for n in [0, 10]
            )
            counts = subprocess.check_output([self.build / "bin/bec-show", output, "/optimization/evaluations"])
            return (ten - none) / (int(counts.split()[-1]) - 1)

        rounds = [per_evaluation(*six) / per_evaluation("--threads", 1) for _ in range(7)]
        self.put(
            FEATURES, "six members on two cores, over one member on one", "ratio", f"{statistics.median(rounds):.2f}"
        )

    def peers(self) -> None:
        for trap in TRAPS:
            for label, text in peers.compare(trap, self.states(trap), self.folder, self.build / "bin").items():
                self.put("Other solvers", label, trap, text)

    def ground(self) -> None:
        for trap in TRAPS:
            by_cg, _ = self.tool("groundstate", self.states(trap), output="cg.h5", repeats=3)
            in_imaginary_time, _ = self.tool("groundstate", self.states(trap), "groundstate.method=imaginary-time")
            self.measure(
                self.build / "bin/bec-compare",
                self.folder / "cg.h5",
                self.folder / "scratch.h5",
                "/initial",
                "/target",
                "--tolerance",
                1e-7,
            )
            self.put("Both ground states", "conjugate gradients, in s", trap, f"{by_cg:.2g}")
            self.put("Both ground states", "the same, in plain steps", trap, f"{by_cg / self.plain_step():.0f}")
            self.put(
                "Both ground states",
                "imaginary time, over conjugate gradients",
                trap,
                f"{in_imaginary_time / by_cg:.3g}",
            )

    def scaling(self) -> None:
        """Whole runs of bec-adjoint."""
        sizes = {}
        for name, points, steps in [
            ("base", "128,128,32", 300),
            ("points", "256,256,80", 300),
            ("steps", "128,128,32", 3000),
        ]:
            self.tool(
                "groundstate",
                self.states("harmonic"),
                f"grid.points={points}",
                f"time.duration={steps}*0.25us",
                "grid.step=0.25us",
                output="sized.h5",
            )
            sizes[name] = self.tool("adjoint", self.folder / "sized.h5", repeats=3)
        labels = {"base": "128×128×32, 300 steps", "points": "ten times the points", "steps": "ten times the steps"}
        for name, (seconds, megabytes) in sizes.items():
            self.put("A gradient in the harmonic trap", labels[name], "s", f"{seconds:.2g}")
            self.put("A gradient in the harmonic trap", labels[name], "MB", f"{megabytes:.0f}")

    def modes(self) -> None:
        self.tool("groundstate", self.states("splitting"), "grid.points=48,64,24", output="coarse.h5")
        runs = {"ilu, 48×64×24": self.tool("bdg", self.folder / "coarse.h5", "bdg.modes=7", repeats=3)}
        for preconditioner in ["fourier", "ilu"]:
            runs[f"{preconditioner}, 96×128×48"] = self.tool(
                "bdg", self.states("splitting"), "bdg.modes=7", f"bdg.preconditioner={preconditioner}"
            )
            expected = [8.085, 314.0727, 314.1207, 523.2073, 523.2523, 734.0403, 734.0746]
            printed = subprocess.check_output(
                [str(self.build / "bin/bec-show"), str(self.folder / "scratch.h5"), "/modes/omega"]
            )
            if max(abs(float(found) - value) for found, value in zip(printed.split(), expected)) > 0.01:
                raise SystemExit(f"wrong modes with {preconditioner}: {printed!r}")
        for label, (seconds, megabytes) in runs.items():
            self.put(
                "Seven modes of the split condensate",
                label,
                "s",
                f"{seconds:.2g}" if seconds < 10 else f"{seconds:.0f}",
            )
            self.put("Seven modes of the split condensate", label, "MB", f"{megabytes:.0f}")

    def value(self, path: str, output: str = "scratch.h5") -> float:
        """The last number of a dataset."""
        return float(subprocess.check_output([self.build / "bin/bec-show", self.folder / output, path]).split()[-1])

    def plain_step(self) -> float:
        return self.step_times("harmonic")["plain"]

    def put_seconds(self, title: str, name: str, seconds: float) -> None:
        self.put(title, name, "s", f"{seconds:.2g}" if seconds < 10 else f"{seconds:.0f}")
        self.put(title, name, "over one run in plain C", f"{seconds / (PLAIN_STEPS * self.plain_step()):.2g}")

    def axial(self) -> None:
        """Each kind of grid gets the fewest points across from which on the infidelity is right to 1e-5."""
        stated = ["grid.box=34 um, 34 um, 56 um", "grid.step=20 us", "optimize.memory=1 GB"]

        def infidelity(symmetry: str, across: int) -> float:
            grid = [f"grid.symmetry={symmetry}", f"grid.points={across},{across},64"]
            self.tool("groundstate", LAB / "box.ini", *stated, *grid, output="box.h5")
            self.tool("propagate", self.folder / "box.h5", "time.samples=1")
            return self.value("/trajectory/final_infidelity")

        exact, seconds = infidelity("mirror", 96), {}
        for symmetry in ["mirror", "axial"]:
            across = 4 + next(n for n in range(64, 8, -4) if abs(infidelity(symmetry, n) - exact) > 1e-5)
            infidelity(symmetry, across)
            seconds[symmetry] = self.variant_times(self.folder / "box.h5", "potential")["gradient"]
            self.put("A gradient of the cylindrical box", symmetry, "points across", str(across))
            self.put(
                "A gradient of the cylindrical box", symmetry, "µs for each step", f"{1e6 * seconds[symmetry]:.3g}"
            )
        ratio = seconds["mirror"] / seconds["axial"]
        self.put(FEATURES, "that gradient, mirrored over axial", "ratio", f"{ratio:.3g}")

    def potential(self) -> None:
        """On the grid that the planner chooses for the tweezer, and in its precision."""
        grid = ["frame=follow", "box=190 um, 4.2 um, 4.2 um", "points=56,12,12", "step=50 us", "precision=single"]
        settings = [f"grid.{setting}" for setting in grid] + ["optimize.cost=energy", "optimize.memory=1 GB"]
        self.tool("groundstate", LAB / "tweezer.ini", *settings, output="tweezer.h5")
        ratio = self.variant_times(self.folder / "tweezer.h5", "potential")["potential/gradient"]
        self.put(FEATURES, "V and its slopes, over the moving tweezer's gradient", "ratio", f"{ratio:.2f}")

    def to_first_iteration(self, name: str) -> float:
        """The run is stopped when it writes its first checkpoint, which it does after one iteration."""
        output = self.folder / f"{name}.h5"
        words = [self.build / "bin/bec-optimize", LAB / f"{name}.ini", "-q", "--checkpoint-every", "0", "-o", output]
        start = time.perf_counter()
        with subprocess.Popen([str(word) for word in words]) as process:
            while not Path(f"{output}.checkpoint").exists():
                if process.poll() is not None:
                    raise SystemExit(f"{name} ended before its first iteration")
                time.sleep(0.05)
            process.kill()
        return time.perf_counter() - start

    def lab(self) -> None:
        """Whole runs of bec-optimize, which include all of its checks."""
        seconds = {name: self.tool("optimize", LAB / f"{name}.ini")[0] for name in [*QUICK_LAB, "tweezer", "lattice"]}
        for name, taken in seconds.items():
            self.put_seconds(LAB_TIMES, name, taken)
        self.put_seconds(LAB_TIMES, "the first nine together", sum(seconds[name] for name in QUICK_LAB))

        at_end = self.tool("optimize", LAB / "lattice.ini", "optimize.cost=infidelity")[0]
        self.put_seconds(LAB_TIMES, "lattice, with `cost = infidelity`", at_end)
        for name in ["chip", "merge"]:
            self.put_seconds(LAB_TIMES, f"{name}, to its first iteration", self.to_first_iteration(name))
        self.put_seconds(LAB_TIMES, "twelve modes of cigar", self.tool("bdg", LAB / "cigar.ini", "bdg.modes=12")[0])

    def fit(self) -> None:
        """The shipped shots; then each ten times over; then also with ten values of a key that changes nothing."""
        folder = ROOT / "pipelines/calibrate"
        heading, *rows = (folder / "shots.csv").read_text().splitlines()
        (self.folder / "holds.csv").write_text("\n".join([heading, *rows * 10]))
        numbers = [f"{row},{2000 + 1e-6 * k}" for k in range(10) for row in rows]
        (self.folder / "runs.csv").write_text("\n".join([f"{heading},atoms.number", *numbers]))

        def seconds(table: Path) -> float:
            words = [folder / "problem.ini", "--data", table, "-q", "-o", self.folder / "fit.h5"]
            return self.measure(self.build / "bin/bec-fit", *words)[0]

        shipped = seconds(folder / "shots.csv")
        self.put_seconds(LAB_TIMES, "the fit of `pipelines/calibrate`", shipped)
        for name, row in [("holds", "as holds of one ramp"), ("runs", "in ten times the runs")]:
            ratio = seconds(self.folder / f"{name}.csv") / shipped
            self.put(FEATURES, f"a fit to ten times the shots, {row}", "ratio", f"{ratio:.2f}")

    def physics_alone(self, name: str) -> Path:
        """A shipped problem without its grid, its rungs and its iteration limits."""
        text = (ROOT / "pipelines" / name / "problem.ini").read_text()
        problem = self.folder / f"{name}-physics.ini"
        problem.write_text(re.sub(r"(?ms)^\[(grid|rung\.\d+)\].*?(?=^\[|\Z)|^iterations[^\n]*", "", text))
        return problem

    def pipeline(self, name: str, out: str, *variables: str) -> float:
        make = ["env", "-u", "MAKEFLAGS", "make", "-C", ROOT / "pipelines" / name]
        return self.measure(*make, f"BIN={self.build}/bin", f"OUT={self.folder / out}", *variables)[0]

    def plan(self) -> None:
        problem, settings = self.physics_alone("harmonic"), ["optimize.method=lbfgs", "optimize.goal=1e-5"]
        self.put_seconds(LAB_TIMES, "the paper's harmonic trap to 1e-5", self.tool("optimize", problem, *settings)[0])
        whole = self.pipeline("harmonic", "harmonic-planned", f"PROBLEM={problem}", f"SET={' '.join(settings)}")
        self.put_seconds(LAB_TIMES, "the same as a whole pipeline", whole)

    def ladder(self) -> None:
        """Each pipeline's control, on its shipped rungs and with no grid, to the same goal at the end of the ramp."""
        for name in LADDERS:
            seconds = self.pipeline(name, name, str(self.folder / name / "control.h5"))
            self.put_seconds(PIPELINES, name, seconds)

            problem = self.physics_alone(name)
            settings = ["optimize.method=lbfgs"]
            settings += [] if re.search(r"(?m)^cost", problem.read_text()) else ["optimize.cost=infidelity"]
            ratio = self.tool("optimize", problem, *settings)[0] / seconds
            self.put(PIPELINES, name, "with no grid, over that", f"{ratio:.2f}")


def processor() -> str:
    names = [
        line.split(":")[1].strip() for line in Path("/proc/cpuinfo").read_text().splitlines() if "model name" in line
    ]
    return f"{names[0] if names else platform.machine()}, {peers.THREADS} threads"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--build", type=Path, default=ROOT / "build")
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; otherwise all")
    arguments = parser.parse_args()
    if set(arguments.parts) - set(PARTS):
        parser.error(f"the parts are {', '.join(PARTS)}")
    folder = arguments.build.resolve() / "bench/results"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    bench = Bench(arguments.build.resolve(), folder)
    for part in arguments.parts or PARTS:
        print(f"timing: {part}", file=sys.stderr)
        getattr(bench, part)()
    print(f"\n{processor()}")
    bench.print_tables()


if __name__ == "__main__":
    main()

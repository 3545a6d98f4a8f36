"""`simulate` and `compare` against those of another commit: benchmarks/simulator.py COMMIT

Each commit has a process, which is given the work by name and answers with its CPU time.
"""

import os
import subprocess
import sys
import time

LIARS = {4: "random", 11: "random"}
LARGE = {"leaders": range(1, 6), "f": 2, "reference": "sine", "adversaries": LIARS, "periods": 10}
WORK = {
    "paper_bounded": {},
    "realtime": {},
    "formation": {"periods": 40},
    "a circulant of 200": {"graph": {"kind": "circulant", "n": 200, "k": 5}, **LARGE},
    "a random graph of 1,000": {"graph": {"kind": "robust", "n": 1000}, "input_bound": 5, **LARGE},
}


def serve() -> None:
    import msrpa_ros as msrpa

    assert msrpa.__file__.startswith(os.environ["PYTHONPATH"].split(os.pathsep)[0])
    for line in sys.stdin:
        function, name = line.strip().split(maxsplit=1)
        keys = WORK[name]
        scenario = (
            msrpa.make_scenario(**keys) if "graph" in keys else msrpa.load_scenario(name, **keys)
        )
        call, started = getattr(msrpa, function), time.process_time()
        call(scenario)
        print(time.process_time() - started, flush=True)


def main(commit: str) -> None:
    from harness import benchmark, environment_of, judge, medians

    def server(env: dict[str, str]) -> subprocess.Popen[str]:
        env = env | {"OPENBLAS_NUM_THREADS": "1"}
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        return subprocess.Popen([sys.executable, __file__, "--serve"], **pipes, env=env, text=True)

    def timed(process: subprocess.Popen[str], work: str) -> tuple[float]:
        print(work, file=process.stdin, flush=True)
        return (float(process.stdout.readline()),)

    with benchmark() as scratch:
        earlier = environment_of(commit, scratch())
        with server(earlier) as theirs, server({**os.environ}) as ours:
            for function, rounds in (("simulate", 41), ("compare", 9)):
                for work in (f"{function} {name}" for name in WORK):
                    both = {p.pid: lambda p=p, w=work: timed(p, w) for p in (theirs, ours)}
                    (before,), (now,) = medians(both, rounds).values()
                    judge(f"{work}, {1000 * now:.0f} ms, against {commit}", now / before, most=1)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    serve() if sys.argv[1] == "--serve" else main(sys.argv[1])

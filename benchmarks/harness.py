"""What the benchmarks share. Every figure is compared with another from the same run."""

import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from itertools import count
from pathlib import Path

sys.path[:0] = [str(Path(__file__).resolve().parents[1] / folder) for folder in ("", "test")]

from support.isolation import ROOT, isolate, use_the_source_tree  # noqa: E402

ROUNDS = 3
_missed: list[str] = []


@contextmanager
def benchmark() -> Iterator[Callable[[], Path]]:
    """Yield a maker of scratch paths. Exit with 1 afterwards if a target was missed."""
    isolate()
    use_the_source_tree()
    with tempfile.TemporaryDirectory() as folder:
        numbers = count()
        yield lambda: Path(folder, f"run_{next(numbers)}")
    sys.exit(f"missed: {'; '.join(_missed)}" if _missed else 0)


def environment_of(commit: str, tree: Path) -> dict[str, str]:
    """Unpack a commit into the new folder `tree`. Return an environment that runs its code."""
    tree.mkdir()
    archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
    subprocess.run(["tar", "-xC", tree], input=archive, check=True)
    subprocess.run([sys.executable, "-m", "compileall", "-q", tree / "msrpa_ros"], check=True)
    return os.environ | {"PYTHONPATH": os.environ["PYTHONPATH"].replace(str(ROOT), str(tree), 1)}


def medians(
    contenders: Mapping[str, Callable[[], tuple[float, ...]]], rounds: int = ROUNDS
) -> dict[str, tuple[float, ...]]:
    """Measure the contenders in turn, so that a change in the machine's load hits all alike."""
    samples: dict[str, list[tuple[float, ...]]] = {name: [] for name in contenders}
    for _ in range(rounds):
        for name, measure in contenders.items():
            samples[name].append(measure())
    return {n: tuple(map(statistics.median, zip(*s, strict=True))) for n, s in samples.items()}


def judge(what: str, figure: float, least: float | None = None, most: float | None = None) -> None:
    met = (least is None or figure >= least) and (most is None or figure <= most)
    target = f"at least {least:g}" if least is not None else f"at most {most:g}"
    print(f"{what}: {figure:.3g} (target: {target}){'' if met else '  MISSED'}", flush=True)
    if not met:
        _missed.append(what)

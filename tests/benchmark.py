"""Compare this checkout's CPU time and memory with version 0.2.0's: `make benchmark`.

Each version runs in a process of its own, on one core. They take turns at every row, so that both
see the same machine. A figure is the median over the turns, and so is the ratio of the two
versions. The benchmark reports, and asserts nothing about time.
"""

import argparse
import io
import os
import platform
import re
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path
from statistics import median

import benchmark_rows
import numpy as np

ROOT = Path(__file__).resolve().parent.parent
RELEASE = "e63d0a1"  # version 0.2.0
ALLOWED = 1.25  # a row that costs more than this many times the release's is marked


def start_worker(folder):
    """A process that measures rows with the helper in that folder."""
    threads = dict.fromkeys(["OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"], "1")
    return subprocess.Popen(
        [sys.executable, benchmark_rows.__file__],
        env=os.environ | threads | {"PYTHONPATH": str(folder)},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )


def ask(worker, row):
    print(row.name, file=worker.stdin, flush=True)
    answer = worker.stdout.readline()
    if not answer:
        sys.exit(f"The row {row.name!r} failed, with the error above.")
    return float(answer)


def measure(row, current, released):
    """The row's figure now, and its ratio to the release's (or None)."""
    if not row.is_compared:
        return median(ask(current, row) for _ in range(row.turns)), None
    figures, ratios = [], []
    for turn in range(row.turns):
        order = [current, released] if turn % 2 else [released, current]
        answers = {worker: ask(worker, row) for worker in order}
        figures.append(answers[current])
        ratios.append(answers[current] / answers[released])
    return median(figures), median(ratios)


def compare(rows, release_folder):
    """Print a line for each row, and then what they come to."""
    figures, too_costly = {}, []
    print(f"{'Times in ms are for one replication':<58}{'Now':>12}{'/ 0.2.0':>9}")
    with start_worker(ROOT) as current, start_worker(release_folder) as released:
        for row in rows:
            figure, ratio = measure(row, current, released)
            figures[row.name] = figure
            line = f"{row.name:<58}{figure:>9.2f} {row.unit:<2}"
            line += " " * 9 if ratio is None else f"{ratio:>9.2f}"
            if row.base in figures:
                line += f"   {figure / figures[row.base]:.1f} x {row.base}"
            if ratio is not None and ratio > ALLOWED:
                too_costly.append(row.name)
            print(line.rstrip(), flush=True)

    paper = [f"Paper, {name}" for name in benchmark_rows.EXPERIMENTS]
    if all(name in figures for name in [*paper, benchmark_rows.FLOOR]):
        total = sum(figures[name] for name in paper)
        floors = len(paper) * figures[benchmark_rows.FLOOR]
        print(f"All the paper's experiments: {total:.2f} ms, {total / floors:.1f} x their floor")
    print(f"Above {ALLOWED} times version 0.2.0: {'; '.join(too_costly) or 'no row'}")


def unpack_release(folder):
    command = ["git", "archive", "--format=zip", RELEASE]
    archive = subprocess.run(command, cwd=ROOT, capture_output=True)
    if archive.returncode:
        sys.exit("Version 0.2.0 is not in this copy's git history. Give its folder as --release.")
    zipfile.ZipFile(io.BytesIO(archive.stdout)).extractall(folder)


def describe_machine():
    info = Path("/proc/cpuinfo")
    names = re.findall(r"model name\s*: (.*)", info.read_text()) if info.exists() else []
    processor = names[0] if names else platform.processor()
    print(f"{processor}, {platform.machine()}, Python {platform.python_version()}")
    vectors = np.show_config(mode="dicts")["SIMD Extensions"]
    print("Vector instructions:", *vectors["baseline"], *vectors.get("found", []))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", help="a regular expression for the rows' names")
    parser.add_argument("--release", type=Path, help="a folder with version 0.2.0, in place of git")
    arguments = parser.parse_args()

    every_row = benchmark_rows.rows()
    rows = [row for name, row in every_row.items() if re.search(arguments.only, name)]
    if not rows:
        parser.error("No row matches. The rows are:\n" + "\n".join(every_row))
    if arguments.release and not (arguments.release / "distreco_lite").is_dir():
        parser.error(f"{arguments.release} has no folder distreco_lite.")

    describe_machine()
    if arguments.release:
        compare(rows, arguments.release.resolve())
    else:
        with tempfile.TemporaryDirectory() as folder:
            unpack_release(folder)
            compare(rows, folder)


if __name__ == "__main__":
    main()

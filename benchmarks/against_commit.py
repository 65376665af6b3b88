"""The time of a day's plan, and of a replay, beside an earlier commit's in the same run.

python -m benchmarks.against_commit e2029e6 [--items N] [--replay SITE --from D --to D]
"""

import argparse
import shutil
import subprocess
import tempfile
from datetime import date
from pathlib import Path
from statistics import median

from benchmarks.commands import restock
from pipelines import demo

DAY = date(2026, 3, 4)
ROOT = Path(__file__).parents[1]


def compare(
    title: str, site: Path, checkouts: dict[str, Path], runs: int, command: str, *flags: object
) -> None:
    """Each version works on its own copy of the site. They take turns, and the median of `runs` counts."""
    seconds: dict[str, list[float]] = {name: [] for name in checkouts}
    with tempfile.TemporaryDirectory() as folder:
        copies = {name: shutil.copytree(site, Path(folder) / name) for name in checkouts}
        for _ in range(runs):
            for name, checkout in checkouts.items():
                measured = restock(command, copies[name], *flags, checkout=checkout)
                seconds[name].append(measured.seconds)
                print(f"  {name:8} {measured}", flush=True)
    ours, theirs = (median(each) for each in seconds.values())
    print(f"{title}: {ours:.1f} s against {theirs:.1f} s, a ratio of {ours / theirs:.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("commit")
    parser.add_argument("--items", type=int, default=40_000, help="0 leaves the day's plan out")
    parser.add_argument("--replay", type=Path, metavar="SITE")
    parser.add_argument("--from", dest="first")
    parser.add_argument("--to", dest="last")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as earlier, tempfile.TemporaryDirectory() as site:
        archive = subprocess.run(["git", "archive", args.commit], cwd=ROOT, check=True, capture_output=True)
        subprocess.run(["tar", "x", "-C", earlier], input=archive.stdout, check=True)
        checkouts = {"now": ROOT, "earlier": Path(earlier)}
        if args.items:
            demo.generate(Path(site), items=args.items, days=730, seed=0, last_day=DAY, tax_day=False)
            # The first run reads the history and trains, so the median is a run that plans the day again.
            compare("A day's plan", Path(site), checkouts, 5, "run", "--date", DAY, "--no-publish")
        if args.replay:
            flags = "--from", args.first, "--to", args.last, "--policy", "expected-profit"
            compare("The replay", args.replay, checkouts, 1, "replay", *flags)


if __name__ == "__main__":
    main()

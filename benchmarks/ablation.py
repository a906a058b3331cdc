"""What each part of the search is worth: the three days' cost without it. Costs repeat exactly, so all cores are used."""

from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

from offblock.optimizers.station.kernel.ruin import OPERATORS
from offblock.optimizers.station.tuning import Tuning
from offblock.stream.planner import Options, Policy
from offblock.stream.warmup import warm_up

from .common import ORDINARY, show
from .days import run

SEEDS = 2


def variants() -> Iterator[tuple[str, Policy, Tuning]]:
    whole = Tuning()
    yield "nothing", "reoptimise", whole
    yield "windows", "repair", whole
    yield "CP-SAT in windows", "reoptimise", replace(whole, exact_parts=0)
    yield "the price on tight turns", "reoptimise", replace(whole, risk=0)
    yield "reluctance to change far work", "reoptimise", replace(whole, reluctance=0, reluctance_growth=0)
    for index, name in enumerate(OPERATORS):
        shares = tuple(0 if at == index else share for at, share in enumerate(whole.operators))
        yield f"operator `{name}`", "reoptimise", replace(whole, operators=shares)


def main() -> None:
    warm_up()
    with ProcessPoolExecutor() as pool:
        runs = {
            label: [
                [pool.submit(run, name, Options(seed=seed, policy=policy), tuning) for name in ORDINARY]
                for seed in range(SEEDS)
            ]
            for label, policy, tuning in variants()
        }

        def totals(label: str) -> list[int]:
            return [sum(day.result().cost for day in seed) for seed in runs[label]]

        rows = ([label, *totals(label), f"{sum(totals(label)) / sum(totals('nothing')) - 1:+.1%}"] for label in runs)
        show("Ablation", ["Without", *(f"Seed {seed}" for seed in range(SEEDS)), "Change"], rows)


if __name__ == "__main__":
    main()

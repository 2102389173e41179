"""Time the sampled Shapley value of a day of `district` beside its central solve: python benchmarks/shapley.py"""

from measure import machine, time_central, timed

import wattpool


def main() -> None:
    print(machine())
    scenario = wattpool.load_scenario("district", {"time.duration": "24h"})
    results = wattpool.run(scenario)
    central = min(time_central(scenario), key=lambda timing: timing.seconds)
    seconds, settled = timed(wattpool.settle, results, "shapley")
    figures = settled.figures
    print(f"{len(settled.bills)} players, {settled.method} from {figures['coalitions']} coalitions: {seconds:.1f} s")
    print(
        f"  the widest 95% interval, from end to end, is {figures['widest_interval'] / figures['saving']:.2%}", end=""
    )
    print(f" of the saving of {figures['saving']:.2f}")
    print(f"  one central solve ({central.note}, solver time only): {central.seconds:.3f} s")
    print(f"  the settlement takes as long as {seconds / central.seconds:.0f} central solves")


if __name__ == "__main__":
    main()

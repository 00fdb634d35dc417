"""What ``d2c cluster`` prints when it has finished."""

from __future__ import annotations

import os

from ..results import Run
from ..results.time_points import TO_THE_SECOND, readable_bounds
from ..results.traffic import describe_traffic
from ..samplers.catalogue import constants, name_of


def print_summary(result: Run, out: str) -> None:
    """Print a run's sampler, metrics and traffic, and that it was written to the folder `out`."""
    _print_sampler(result)
    print(result)
    _print_period(result)
    if "traffic" in result.settings:
        print(describe_traffic(result.settings["traffic"]))
    seen, sent = result.metrics[["edges_seen", "edges_sent"]].iloc[-1]
    if sent > seen / 2:
        print(f"over half of the rows were sent; to send less, {_how_to_send_less(result)}")
    _print_certificate(result)
    print(f"{result.clusters().max() + 1} clusters at the last time point; wrote {out}")
    print(f"open {os.path.join(out, 'report.html')}")


def _print_sampler(result: Run) -> None:
    """Print the sampler as flags that can be given again."""
    if result.sampler is None or result.settings["keep"] == "auto":
        return
    words = [f"--sampler {name_of(result.sampler)}"]
    for name, value in constants(result.sampler).items():
        if name != "projections":  # This constant has no flag.
            words.append(f"--{name} {value!r}")
    print("sampler:", *words)


def _print_period(result: Run) -> None:
    bounds, unit = readable_bounds(result)
    if unit == "dates":
        start = bounds["start"].iloc[0][:TO_THE_SECOND]
        end = bounds["end"].iloc[-1][:TO_THE_SECOND]
        print(f"the time points run from {start} to {end} (UTC)")


def _how_to_send_less(result: Run) -> str:
    if result.settings["algorithm"] not in ("camp", "cabl"):
        return "give --algorithm camp with --keep auto"
    if result.settings["keep"] is None:
        return "give --keep auto, or a share such as --keep 0.1"
    return "give a lower share, such as --keep 0.1; on a sparse graph that costs quality"


def _print_certificate(result: Run) -> None:
    certificate = result.settings.get("certificate")
    if certificate:
        measures = [f"{name} {value:.3g}" for name, value in certificate.items() if value is not None]
        print("certificate:", ", ".join(measures))

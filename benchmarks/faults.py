"""Random faults in radio frames: how many wrong frames pass for good, and how clean frames fare."""

import sys
from collections import Counter
from pathlib import Path

from gnuradio.irsofdma.blas import one_thread

sys.path.append(str(Path(__file__).parents[1] / "tests" / "support"))
import campaign
import fault_kinds

MOST_WRONG, MOST_REFUSED, MOST_DB = 0.04, 0.001, 2.0
TIMED, STEPPED = (28, 36), (12, 9)  # streams, and frames in each
SLOW = {("siuce", "sparse"): 3, ("seuce", "joint"): 2, ("seuce", "track"): 2}  # they get so many times fewer
HELD_OUT, REFERENCES = ("frame.holdout_slots", 8), ("frame.reference_every", 1)
TRACELESS = {
    fault_kinds.stuck_cell: HELD_OUT,
    fault_kinds.late_surface: HELD_OUT,
    fault_kinds.gain_dip: REFERENCES,
    fault_kinds.underflow: REFERENCES,
}


def _judged(scheme: str, method: str) -> tuple[campaign.Tally, bool]:
    tally, fewer = campaign.Tally(), SLOW.get((scheme, method), 1)
    for stepped, (streams, frames) in enumerate((TIMED, STEPPED)):
        for stream in campaign.streams(scheme, bool(stepped), streams // fewer, frames):
            tally.add(stream, method)
    met = (
        tally.wrong_share <= MOST_WRONG
        and tally.clean_refused <= MOST_REFUSED * tally.clean
        and abs(tally.actual_over_stated_db) <= MOST_DB
    )
    print(
        f"{scheme:7}{method:7}{tally.hit.total():6}{tally.refused.total() / tally.hit.total():9.0%}"
        f"{tally.wrong_share:16.1%}{tally.clean_refused:10} of {tally.clean:4}"
        f"{tally.actual_over_stated_db:+17.1f} dB",
        "" if met else "SHORT",
        flush=True,
    )
    return tally, met


def _print_traceless() -> None:
    print("\nOne kind at a time, in timed SiUCE frames with `ls`: the share that is silently wrong.")
    for kind, setting in TRACELESS.items():
        usual, changed = campaign.Tally(), campaign.Tally()
        for tally, changes in ((usual, ()), (changed, (setting,))):
            for stream in campaign.streams("siuce", False, 8, 45, kinds=[kind], changes=changes):
                tally.add(stream, "ls")
        print(
            f"{kind.__name__:14}{usual.wrong_share:5.0%}{changed.wrong_share:5.0%} with", *setting, flush=True
        )


@one_thread()
def main() -> bool:
    print("scheme method    hit  refused  silently wrong     clean refused  actual over stated")
    results = [_judged(scheme, method) for scheme, methods in campaign.METHODS.items() for method in methods]
    print(f"{'limits':29}{MOST_WRONG:16.1%}{MOST_REFUSED:18.1%}{MOST_DB:17.1f} dB\n")
    hit, wrong = (sum((getattr(tally, name) for tally, _ in results), Counter()) for name in ("hit", "wrong"))
    for kind, count in wrong.most_common():
        print(f"{kind:22}{count / hit[kind]:5.0%} of {hit[kind]} silently wrong")
    _print_traceless()
    return all(met for _, met in results)

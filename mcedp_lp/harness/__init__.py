"""Randomized correctness campaigns.

`trials` draws a case and its probes. `judges` runs them in a `sandbox`, which a `worker` watches.
The `runner` hands batches to the workers, adds up their `tally`, and keeps the `folder` current.
"""

from mcedp_lp.harness.api import campaign, replay
from mcedp_lp.harness.settings import FAMILIES
from mcedp_lp.harness.summary import Failure, Summary

__all__ = ["FAMILIES", "Failure", "Summary", "campaign", "replay"]

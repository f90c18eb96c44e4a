"""Notes: what concerns the run as a whole, each as a label and a sentence."""

import polars as pl

from forecasting.cleaning.screening import SeriesState
from seasonpool.domain.release import Manifest, Readable
from seasonpool.domain.wording import counted
from seasonpool.reporting.view import View
from seasonpool.reporting.words import amount, change, percent

Note = tuple[str, str]


def run_notes(view: View, manifest: Manifest) -> list[Note]:
    summary = view.summary
    notes = [("Candidate", "This release is for trial, and is not the published plan.")] if manifest.candidate else []
    notes += [("Check failed", reason) for reason in manifest.verdict.reasons]
    own, naive = summary.own_scores.wape, summary.benchmark_scores.wape
    if own is not None and naive is not None and round(own, 3) > round(naive, 3):
        text = f"Seasonal naive did better on the hold-outs: an error of {percent(naive, 1)} against {percent(own, 1)}."
        notes.append(("Accuracy", text))
    notes += [("Input", warning) for warning in summary.warnings]
    for fallback in summary.fallbacks:
        if fallback.model != fallback.cause:
            items = counted(fallback.series, "item")
            notes.append(("Fallback", f"{items} forecast by {fallback.model}: {fallback.cause}."))
    if unsold := summary.states.get(SeriesState.NO_SALES):
        notes.append(("No sales", f"{counted(unsold, 'item')} never sold, and so forecast at zero."))
    return notes


def release_notes(view: View, last: Readable, revisions: pl.DataFrame) -> list[Note]:
    """Compare the release with the `last` run, since which the items have had these `revisions`."""
    previous = View(last)
    sentences = ["It covers none of the same items and dates, so no changes are listed."]
    if len(revisions):
        now, before = revisions.select(pl.col("now", "before").sum()).row(0)
        moved = f" ({change(now / before - 1)})" if before > 0 else ""
        sentences = [
            f"On the items and dates that both cover, the total went from {amount(before)} to {amount(now)}{moved}."
        ]
    for one, other, verb in ((view, previous, "new"), (previous, view, "no longer in the input")):
        if len(only := one.items.join(other.items.select("unique_id"), on="unique_id", how="anti")):
            examples = ", ".join(only["unique_id"].head(3)) + ", ..." * (len(only) > 3)
            sentences.append(f"{counted(len(only), 'item')} {verb} ({examples}).")
    return [("Last release", " ".join(sentences))]

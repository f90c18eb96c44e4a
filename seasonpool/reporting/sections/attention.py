"""What needs my attention? The first lines of the attention list, and the notes on the run as a whole."""

from dataclasses import dataclass

from seasonpool.domain.release import Manifest
from seasonpool.reporting.attention.agenda import Agenda, AttentionLine, RunFlags
from seasonpool.reporting.attention.flags import ITEM
from seasonpool.reporting.attention.notes import Note
from seasonpool.reporting.view import View
from seasonpool.storage.seen import SeenLines
from seasonpool.storage.store.earlier import EarlierRuns

MAX_LINES = 500


@dataclass(frozen=True)
class Attention:
    notes: list[Note]
    lines: list[AttentionLine]
    counts: dict[str, int]  # the number of lines with each kind of reason, whether the page carries them or not
    flagged: int  # the number of lines, likewise
    seen: int  # the number of lines that are left out because a planner has seen them
    measure: str  # of the stakes

    @property
    def items(self) -> list[str]:
        return [line.value for line in self.lines if line.attribute == ITEM]


def answer(view: View, baseline: View, earlier: EarlierRuns, manifest: Manifest, seen: SeenLines) -> Attention:
    agenda = Agenda(view, RunFlags(baseline, manifest, earlier))
    listing = agenda.listing(seen.marks, most=MAX_LINES)
    notes = agenda.notes + ([("Seen lines", seen.fault)] if seen.fault else [])
    return Attention(notes, listing.lines, listing.counts, listing.total, listing.seen, listing.measure)

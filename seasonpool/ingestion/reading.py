"""The record of how a source is being read: its decisions, warnings and questions."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from seasonpool.domain.errors import InputError, SourceQuestion
from seasonpool.domain.wording import counted


@dataclass
class Reading:
    """What was decided about a source, and what its owner should know. Every step of reading adds to it.

    Attributes:
        facts: What was found, such as the format, the frequency and the number of duplicates.
        options: The settings that would read the source the same way with no guessing.
        columns: The role of each column, such as "id" or "left out", and the reason for it.
        aside: The rows, periods and series that were not used, each with a count, a reason and its total sales.
        warnings: Sentences for the user. They may refer to settings, as errors do.
        questions: The doubts so far. It is a list only inside `gathering_questions`.
        settled: For a setting that answers two questions, the part that is already known. A suggestion repeats it,
            because otherwise the answer to one question would bring the other back.
    """

    facts: dict[str, Any] = field(default_factory=dict)
    options: dict[str, Any] = field(default_factory=dict)
    columns: dict[str, tuple[str, str]] = field(default_factory=dict)
    aside: list[dict[str, Any]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    questions: list[SourceQuestion] | None = None
    settled: dict[str, list[str]] = field(default_factory=dict)

    def ask(self, text: str, setting: str, choices: Sequence[str], suggestion: str | None = None) -> None:
        """Record a question, or raise it at once if questions are not being gathered.

        The caller then goes on as if the answer were `suggestion`, which by default is the first of the `choices`.
        """
        if self.questions is None:
            raise InputError(text, setting=setting, choices=choices)
        answer = ",".join([*self.settled.get(setting, []), suggestion or choices[0]])
        self.questions.append(SourceQuestion(text, setting, tuple(choices), answer))

    def pin(self, **options: Any) -> None:
        """Record decisions both as facts and as the settings that would repeat them."""
        self.facts |= options
        self.options |= {name: str(value) for name, value in options.items()}

    def assign(self, role: str, columns: Sequence[str], why: str) -> None:
        self.columns |= dict.fromkeys(columns, (role, why))

    def warn(self, sentence: str) -> None:
        if sentence not in self.warnings:
            self.warnings.append(sentence)

    def set_aside(self, count: int, unit: str, why: str, total: float = 0.0) -> None:
        """Record and warn that `count` of `unit`, such as 3 of "row", were not used. `total` is their sales."""
        if count:
            self.aside.append({"count": int(count), "unit": unit, "why": why, "total": float(total)})
            amount = f", with sales of {total:,.2f}" if total else ""
            self.warn(f"Set aside {counted(count, unit)}{amount}: {why}.")

    def as_json(self) -> dict[str, Any]:
        columns = [{"name": name, "role": role, "why": why} for name, (role, why) in self.columns.items()]
        rest = {"columns": columns, "set_aside": self.aside, "options": self.options, "warnings": self.warnings}
        return self.facts | rest

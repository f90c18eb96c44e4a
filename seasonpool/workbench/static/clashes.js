// The part of the saving dialog that shows the other overrides which the draft would replace, break or land on.

import { outside } from "./edits.js";
import { amount, count } from "./numbers.js";
import { periods, sheet } from "./preview.js";
import { $, make } from "./shared.js";

/** @type {(clash: Api.Clash) => HTMLElement} */
const theirs = ({ words, author, reason }) => make("p", {}, words, make("small", {}, `${author}: ${reason}`));

/**
 * An override that was saved after the edit was typed is a question, which the planner must answer. One that she had
 * before her is only listed.
 * @type {(clashes: Api.Clash[], edits: DraftEdit[], revise: Revise) => void}
 */
export function showClashes(clashes, edits, revise) {
  const questions = clashes.filter(({ unseen }) => unseen);
  const asked = new Set(questions.map(({ override }) => override));
  const broken = new Map(clashes.filter(({ override }) => !asked.has(override)).map((each) => [each.override, each]));

  /** @type {(answered: Api.Clash[], labels: string[]) => HTMLElement} */
  const choice = (answered, labels) => {
    const met = (edit) => answered.filter((clash) => edits[clash.edit].key === edit.key);
    // Of a percentage over several periods, only those that the other override covers are given up.
    const keepTheirs = (edit) =>
      met(edit).reduce(
        (pieces, clash) =>
          pieces.flatMap((piece) => outside(piece, clash, periods) ?? (pieces[0] === edit ? [] : [piece])),
        [edit],
      );
    const applyMine = (edit) => [met(edit).length ? { ...edit, seen: sheet.seen } : edit];
    const buttons = [keepTheirs, applyMine].map((answer, place) => {
      const onclick = () => revise((draft) => draft.flatMap(answer));
      return make("button", { type: "button", className: "button small", onclick }, labels[place]);
    });
    return make("div", { className: "row" }, ...buttons);
  };

  const question = (place) => {
    const own = questions.filter(({ edit }) => edit === place);
    const [title, when, what] = edits[place].words;
    const numbers = `With theirs: ${amount(own[0].saved)}. With yours (${what}): ${amount(own[0].edited)}.`;
    const heading = make("p", {}, make("b", {}, `${title}, ${when}. `), numbers);
    return make("li", {}, heading, ...own.map(theirs), choice(own, ["Keep theirs", "Apply mine"]));
  };
  const places = [...new Set(questions.map(({ edit }) => edit))].sort((one, other) => one - other);
  $("#questions").hidden = !places.length;
  $("#questions ul").replaceChildren(...places.map(question));
  $("#answer-all").replaceChildren(places.length > 1 ? choice(questions, ["Keep all theirs", "Apply all mine"]) : "");

  $("#broken").hidden = !broken.size;
  $("#broken ul").replaceChildren(
    ...[...broken.values()].map((clash) => {
      const fate = `It would be ${clash.breaks}: ${amount(clash.override_saved)} → ${amount(clash.override_edited)}.`;
      return make("li", {}, theirs(clash), make("p", {}, fate));
    }),
  );
  $("#draft-clashes").textContent = places.length
    ? `A colleague has changed the same cells as ${count(places.length, "change")} of yours`
    : broken.size
      ? `Alters ${count(broken.size, "other override")}`
      : "";
}

// The strip of words: drawing it, taking hold of it, its commands, and the dialog for a whole text.

import { colour } from "./canvas.js";
import { askInStrip, field } from "./fields.js";
import { SECTIONS, TOP } from "./view.js";

/** @import { Command } from "./commands.js" */
/** @import { Editor, Gesture, Point } from "./editor.js" */
/** @import { Word } from "./song.js" */

const COLOURS = { fixed: "accent", doubtful: "doubt", unheard: "doubt" };
const LEAST_WIDTH = 24; // pixels after its start in which a syllable can be hit

const dialog = () => /** @type {HTMLDialogElement} */ (document.getElementById("paste"));
/** @param {Word} word */
const textOf = ([syllables]) => syllables.map((syllable) => syllable[2]).join("");

/** @type {(context: CanvasRenderingContext2D, editor: Editor) => void} */
export function paintWords(context, { view, song, gesture }) {
  const { words } = song.state;
  context.font = "13px system-ui, sans-serif";
  const inks = new Map(Object.entries(COLOURS).map(([timing, name]) => [timing, colour(name)]));
  const [plain, block] = [colour("text"), colour("selection")];
  for (const [index, [syllables, , , timing]] of words.entries()) {
    const dragged = gesture?.kind === "move-word" && gesture.index === index;
    const delay = dragged ? gesture.to - syllables[0][0] : 0;
    for (const [i, [start, end, text]] of syllables.entries()) {
      if (end + delay < view.start || start + delay > view.end) continue;
      const next = syllables[i + 1] ?? words[index + 1]?.[0][0];
      const [left, room] = [view.x(start + delay), view.x(next?.[0] ?? end + 9) - view.x(start)];
      context.fillStyle = block;
      context.fillRect(left, SECTIONS, view.x(end) - view.x(start), TOP - SECTIONS - 1);
      context.fillStyle = inks.get(timing) ?? plain;
      context.fillRect(left, SECTIONS, 1, (delay && !i ? view.height : TOP - 1) - SECTIONS);
      const shown = i + 1 < syllables.length ? text.replace(/-?$/, "-") : text;
      if (room > 10) context.fillText(shown, left + 3, (SECTIONS + TOP) / 2, room - 4);
    }
  }
}

/** @type {(editor: Editor, point: Point) => Gesture} */
export function holdWord({ song, view }, point) {
  const { words } = song.state;
  const index = words.findLastIndex(([syllables]) => syllables[0][0] <= point.time);
  const syllables = words[index]?.[0] ?? [];
  const syllable = syllables.findLastIndex(([start]) => start <= point.time);
  const [start, end] = syllables[syllable] ?? [-Infinity, -Infinity];
  return point.time < end || view.x(point.time) - view.x(start) < LEAST_WIDTH
    ? { kind: "move-word", index, syllable, from: point, to: syllables[0][0] }
    : { kind: "range", from: point, to: point };
}

/**
 * Return where a dragged word would start: on a note's onset, if one is near.
 * @param {Editor} editor
 * @param {{index: number, from: Point}} gesture
 * @param {Point} point
 */
export function draggedTo({ song, view }, { index, from }, point) {
  const time = song.state.words[index][0][0][0] + point.time - from.time;
  const near = song.state.notes.find(([onset]) => Math.abs(view.x(onset) - view.x(time)) < 5);
  return near?.[0] ?? time;
}

/** @type {(editor: Editor, place: {index: number, syllable: number}) => void} */
export function selectSyllable(editor, { index, syllable }) {
  const found = editor.song.state.words[index]?.[0][syllable];
  if (!found) return;
  editor.select([found[0], found[1]]);
  editor.syllable = { index, syllable };
  editor.player.time = found[0];
}

/** @param {Editor} editor */
export function askForWord(editor) {
  const index = editor.syllable?.index ?? -1;
  const word = editor.song.state.words[index];
  if (!word) return;
  askInStrip(editor, "word", word[0][0][0], SECTIONS, textOf(word), (text) => ({
    kind: "retype-word",
    index,
    text,
  }));
}

/** @param {Editor} editor */
function askForText({ song }) {
  const breaks = { stanza: "\n\n", line: "\n" };
  const pieces = song.state.words.map((word) => {
    const heading = word[2] ? `[${word[2]}]\n` : "";
    return (Reflect.get(breaks, word[1]) ?? " ") + heading + textOf(word);
  });
  field("text").value = pieces.join("").trim();
  field("refusal").textContent = "";
  dialog().showModal();
}

/**
 * The dialog stays open while the words are timed, and with a text that is refused.
 * @param {Editor} editor
 */
export function listenToText(editor) {
  field("time-words").addEventListener("click", () => {
    const edit = { kind: "words", text: field("text").value, language: field("language").value };
    field("refusal").textContent = "Timing the words…";
    field("time-words").disabled = true;
    editor.request(async () => {
      try {
        await editor.make("edit", edit);
        editor.select(null);
        dialog().close();
      } catch (error) {
        field("refusal").textContent = /** @type {Error} */ (error).message;
      } finally {
        field("time-words").disabled = false;
      }
    });
  });
}

/** @type {(shortcut: string, about: string, step: number) => Command} */
const shift = (shortcut, about, step) => ({
  shortcut,
  about,
  run(e) {
    const place = e.syllable;
    e.change("edit", { kind: "shift-syllable", ...place, step });
    e.request(async () => place && selectSyllable(e, place));
  },
  able: (e) => e.syllable,
});

/** @type {Record<string, Command>} */
export const WORD_COMMANDS = {
  words: { shortcut: "W", about: "Paste the words, or change the text", run: askForText },
  retype: {
    shortcut: "T",
    about: "Retype the selected word",
    run: askForWord,
    able: (e) => e.syllable,
  },
  earlier: shift("Shift+←", "The selected syllable to the note before", -1),
  later: shift("Shift+→", "The selected syllable to the next note", 1),
  align: {
    shortcut: "Shift+W",
    about: "Time the selected words again, or those between the fixed ones",
    run(e) {
      const span = e.syllable ? null : e.selection;
      const place = span ? { start: span[0], end: span[1] } : { time: e.here };
      e.say("Timing the words…");
      e.change("edit", { kind: "align-words", ...place });
    },
    able: (e) => e.song.state.words.length,
  },
};

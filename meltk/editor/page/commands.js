// Every command, with its shortcut. The buttons, the keyboard and the help all read this table.

import { askForChord } from "./fields.js";
import { SECTION_COMMANDS } from "./sections.js";
import { ask } from "./song.js";
import { WORD_COMMANDS } from "./words.js";

/** @import { Editor } from "./editor.js" */
/**
 * @typedef {object} Command
 * @property {string} [shortcut] as `shortcutOf` gives them, with " or " between
 * @property {string} about
 * @property {(e: Editor) => unknown} run
 * @property {(e: Editor) => unknown} [able] whether it can be used now
 * @property {(e: Editor) => boolean} [on] whether it is the chosen one
 */

/** @param {string} id */
export const element = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/** @param {string} id */
const showDialog = (id) => /** @type {HTMLDialogElement} */ (element(id)).showModal();

/** @param {Editor} e */
const selected = (e) => e.selection;

/** @type {(shortcut: string, about: string, kind: string, values?: object) => Command} */
const edit = (shortcut, about, kind, values) => ({
  shortcut,
  about,
  run: (e) => e.editSelection(kind, values),
  able: selected,
});

/** @type {<T>(shortcut: string, about: string, of: (e: Editor) => T, choice: Partial<T>) => Command} */
const setting = (shortcut, about, of, choice) => ({
  shortcut,
  about,
  run: (e) => Object.assign(/** @type {object} */ (of(e)), choice),
  on: (e) =>
    Object.entries(choice).every(([name, value]) => Reflect.get(Object(of(e)), name) === value),
});

/** @type {(shortcut: string, about: string, name: "asNotes" | "metronome") => Command} */
const playing = (shortcut, about, name) => ({
  shortcut,
  about,
  run: ({ player }) => Object.assign(player, { [name]: !player[name] }),
  on: ({ player }) => player[name],
});

/** @type {(shortcut: string, about: string, editOf: (e: Editor) => object) => Command} */
const barEdit = (shortcut, about, editOf) => ({
  shortcut,
  about,
  run: (e) => e.change("edit", editOf(e)),
});

/** @type {(shortcut: string, about: string, direction: number) => Command} */
const otherDoubt = (shortcut, about, direction) => ({
  shortcut,
  about,
  run: (e) => e.request(async () => e.stepDoubt(direction)), // after any edit that closes one
  able: (e) => e.song.state.doubts.length,
});

/** @param {Editor} e */
function dismiss(e) {
  e.editSelection("dismiss");
  e.select(null);
  e.request(async () => e.stepDoubt(1));
}

/** @type {(shortcut: string, about: string, direction: number) => Command} */
const otherLine = (shortcut, about, direction) => ({
  shortcut,
  about,
  run(e) {
    const { lines } = e.song.facts;
    e.rank = (e.rank + direction + lines) % lines;
    e.editSelection("line", { rank: e.rank });
    e.say(`Line ${e.rank + 1} of ${lines}`);
  },
  able: selected,
});

/** @param {Editor} e */
function split(e) {
  const [start, end] = e.selection ?? [0, 0];
  const cursor = e.player.time;
  const inside = !e.selection || (cursor > start + 0.02 && cursor < end - 0.02);
  e.change("edit", {
    kind: "split",
    time: e.pointer?.time ?? (inside ? cursor : (start + end) / 2),
  });
}

/** @type {(e: Editor, factor: number) => void} */
function zoom({ view, player }, factor) {
  view.zoom(factor, view.shows(player.time) ? player.time : view.start + view.seconds / 2);
}

/** @type {Record<string, Command>} */
export const COMMANDS = {
  play: { shortcut: "Space", about: "Play or pause", run: (e) => e.player.toggle() },
  loop: {
    shortcut: "L",
    about: "Loop the selection",
    run: (e) => e.setLoop(!e.looping),
    on: (e) => e.looping,
  },
  song: setting("1", "Hear the song", (e) => e.player, { source: "song" }),
  both: setting("2", "Hear the song and the melody's tone", (e) => e.player, { source: "both" }),
  tone: setting("3", "Hear the melody as a tone", (e) => e.player, { source: "tone" }),
  asNotes: playing("4", "Hear the melody as its written notes", "asNotes"),
  metronome: playing("5", "Hear the beats", "metronome"),
  lead: setting("6", "Hear the lead, separated along the melody", (e) => e.player, {
    source: "lead",
  }),
  backing: setting("7", "Hear the backing", (e) => e.player, { source: "backing" }),
  select: setting("A", "Select and move notes", (e) => e, { tool: "select" }),
  box: setting("B", "Snap the melody into a box", (e) => e, { tool: "box" }),
  draw: setting("D", "Draw the melody", (e) => e, { tool: "draw" }),
  note: setting("E", "Add notes", (e) => e, { tool: "note" }),
  halve: barEdit("[", "Halve the tempo", () => ({ kind: "tempo", factor: 0.5 })),
  double: barEdit("]", "Double the tempo", () => ({ kind: "tempo", factor: 2 })),
  downbeat: barEdit("R", "A bar starts at the pointer or the cursor", (e) => ({
    kind: "downbeat",
    time: e.here,
  })),
  onward: barEdit("Shift+R", "The same, but the bars before it stay", (e) => ({
    kind: "downbeat",
    time: e.here,
    onward: true,
  })),
  chord: {
    shortcut: "K",
    about: "Type the chord of the selection, or at the pointer or the cursor",
    run: (e) => askForChord(e, e.selection ?? e.here),
  },
  octaveUp: edit("Shift+↑", "An octave up", "transpose", { semitones: 12 }),
  octaveDown: edit("Shift+↓", "An octave down", "transpose", { semitones: -12 }),
  up: edit("↑", "A semitone up", "transpose", { semitones: 1 }),
  down: edit("↓", "A semitone down", "transpose", { semitones: -1 }),
  nextLine: otherLine("C", "The next candidate line", 1),
  previousLine: otherLine("Shift+C", "The candidate line before", -1),
  voice: edit("V", "Voice the selection", "voice"),
  unvoice: edit("U", "Unvoice the selection", "unvoice"),
  split: { shortcut: "S", about: "Split the note at the pointer or the cursor", run: split },
  merge: {
    ...edit("M", "Merge the selected notes", "merge"),
    able: (e) => e.selection && e.song.notesIn(e.selection).length > 1,
  },
  remove: edit("Delete or Backspace", "Delete the selected notes", "delete"),
  ...WORD_COMMANDS,
  ...SECTION_COMMANDS,
  deselect: { shortcut: "Escape", about: "Select nothing", run: (e) => e.select(null) },
  nextNote: { shortcut: "→", about: "The next note", run: (e) => e.step(e.song.state.notes, 1) },
  previousNote: {
    shortcut: "←",
    about: "The note before",
    run: (e) => e.step(e.song.state.notes, -1),
  },
  nextDoubt: otherDoubt("N", "The next doubtful stretch, from the worst on", 1),
  previousDoubt: otherDoubt("Shift+N", "The doubtful stretch before", -1),
  dismiss: {
    shortcut: "X",
    about: "Dismiss the selected doubt",
    run: dismiss,
    able: (e) => e.doubt >= 0,
  },
  undo: {
    shortcut: "Ctrl+Z",
    about: "Undo",
    run: (e) => e.change("undo"),
    able: (e) => e.song.state.done,
  },
  redo: {
    shortcut: "Ctrl+Shift+Z or Ctrl+Y",
    about: "Redo",
    run: (e) => e.change("redo"),
    able: (e) => e.song.state.undone,
  },
  zoomIn: { shortcut: "+ or =", about: "Zoom in", run: (e) => zoom(e, 1 / 1.5) },
  zoomOut: { shortcut: "-", about: "Zoom out", run: (e) => zoom(e, 1.5) },
  spectrogram: setting("G", "Show the spectrogram", (e) => e.tiles, { kind: "spectrogram" }),
  salience: setting("H", "Show the salience", (e) => e.tiles, { kind: "salience" }),
  fit: {
    shortcut: "F",
    about: "Fit the notes in sight",
    run: ({ view }) => view.fitPitch([view.start, view.end]),
  },
  score: {
    shortcut: "P",
    about: "Show the score",
    run: (e) => e.sheet.panel.toggleAttribute("hidden"),
    on: (e) => !e.sheet.panel.hidden,
  },
  help: { shortcut: "?", about: "This list", run: () => showDialog("help") },
  finish: {
    about: "Write the output and end",
    run: (e) =>
      e.request(async () => {
        const { file } = await (await ask("finish", {})).json();
        e.server = "finished";
        element("written").textContent = file ? ` to ${file}` : "";
        e.player.audio.pause();
        showDialog("finished");
      }),
  },
};

export const GESTURES = [
  ["Drag", "Select a stretch, or move a note or its ends"],
  ["Shift+drag", "Snap the melody into a box"],
  ["Drag a beat", "Move it; the beats are in the strip with the bars' numbers"],
  ["Click a chord", "Type its name; drag over beats to give them a chord of their own"],
  ["Drag a word", "Move it and fix it there; a click selects a syllable, and two retype the word"],
  ["Click a section", "Select it, and with two clicks rename it; drag its start to move that"],
  ["Click a doubt or a bar", "Go there; doubts are orange, and the bars are those of the score"],
  ["Wheel", "Scroll in time; with Shift or over the piano, in pitch"],
  ["Ctrl+wheel", "Zoom in time; with Shift or over the piano, in pitch"],
];

const SYMBOLS = { " ": "Space", ArrowUp: "↑", ArrowDown: "↓", ArrowLeft: "←", ArrowRight: "→" };

/** @param {KeyboardEvent} event */
export function shortcutOf(event) {
  const name = Reflect.get(SYMBOLS, event.key) ?? event.key[0].toUpperCase() + event.key.slice(1);
  const shifted = event.shiftKey && /^([a-z]$|arrow)/i.test(event.key);
  return (event.ctrlKey || event.metaKey ? "Ctrl+" : "") + (shifted ? "Shift+" : "") + name;
}

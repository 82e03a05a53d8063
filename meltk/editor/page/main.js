// Puts the page together: the buttons and shortcuts, and the drawing of each change.

import { clock } from "./canvas.js";
import { COMMANDS, element, GESTURES, shortcutOf } from "./commands.js";
import { Editor } from "./editor.js";
import { listenToExports } from "./exports.js";
import { listenToFields, showFields } from "./fields.js";
import { listenToOverview, listenToRoll } from "./gestures.js";
import { paintOverview, paintRoll } from "./paint.js";
import { hertz, Song, STOPPED } from "./song.js";
import { withSigns } from "./strips.js";
import { TOP } from "./view.js";
import { listenToText } from "./words.js";

const LOOK_AROUND = 3000; // milliseconds after the user has scrolled in which the view stays put
const HINTS = {
  select: "Click a note, or drag over a stretch. Shift+drag snaps the melody into a box.",
  box: "Drag a box around the right line, and the melody snaps to it.",
  draw: "Drag to draw the melody.",
  note: "Click or drag where a note is missing.",
};

const [roll, overview] = ["roll", "overview"].map(
  (id) => /** @type {HTMLCanvasElement} */ (element(id)),
);
const buttons = [...document.querySelectorAll("button")].filter((button) => button.dataset.command);
let frameAsked = false;
let silence = 0;

/** @param {string} message */
function say(message) {
  element("message").textContent = message;
  clearTimeout(silence);
  silence = setTimeout(() => element("message").replaceChildren(), 1500 + 50 * message.length);
}

function refresh() {
  if (!frameAsked) requestAnimationFrame(render);
  frameAsked = true;
}

function render() {
  frameAsked = false;
  const { player, view, pointer } = editor;
  if (player.playing) {
    if (!editor.gesture && performance.now() - view.scrolledAt > LOOK_AROUND)
      view.follow(player.time);
    refresh();
  }
  paintRoll(roll, editor);
  paintOverview(overview, editor);
  showFields(editor);
  editor.sectionFollower.update();
  editor.sheet.update();
  editor.sheet.follow(player.time, player.playing ? player.time : editor.focusTime);
  for (const button of buttons) {
    const { able, on } = COMMANDS[button.dataset.command ?? ""];
    button.disabled = able ? !able(editor) : false;
    if (on) button.setAttribute("aria-pressed", String(on(editor)));
  }
  const { doubts } = song.state;
  const texts = {
    saved: status(),
    doubts: String(doubts.length),
    tempo: `${Math.round(song.state.tempo)} bpm`,
    play: player.playing ? "Pause" : "Play",
    clock: clock(player.time, 2),
    hint: HINTS[editor.tool],
    pointer: pointer ? atPointer(pointer) : "",
  };
  element("saved").classList.toggle("alarm", editor.server === "stopped");
  for (const [id, text] of Object.entries(texts)) {
    if (element(id).textContent !== text) element(id).textContent = text;
  }
}

function status() {
  const { done } = song.state;
  if (editor.server !== "open") return editor.server === "stopped" ? STOPPED : "Finished";
  return done ? `${done} correction${done > 1 ? "s" : ""}, saved` : "No corrections yet";
}

/** @param {import("./editor.js").Point} point */
function atPointer({ time, midi }) {
  if (editor.view.y(midi) < TOP) return withSigns(song.chordAt(time)?.[2] ?? "");
  return midi > 0 ? `${song.name(Math.round(midi))} · ${hertz(midi).toFixed(1)} Hz` : "";
}

/** @param {import("./commands.js").Command} command */
function run(command) {
  // Undo and redo may depend on edits that are still on their way, so the server judges those.
  const waits = command === COMMANDS.undo || command === COMMANDS.redo;
  if (waits || !command.able || command.able(editor)) command.run(editor);
  else if (!editor.selection) say("Select a note or a stretch first");
  refresh();
}

const song = await Song.load().catch((error) => {
  element("title").textContent = error.message;
  throw error;
});
const editor = new Editor(song, refresh, say);
element("title").textContent = song.facts.title;
document.title = `${song.facts.title} – meltk`;
editor.player.time = editor.view.start;

for (const button of buttons) {
  const command = COMMANDS[button.dataset.command ?? ""];
  button.title = command.shortcut ? `${command.about} (${command.shortcut})` : command.about;
  button.addEventListener("click", (event) => {
    if (event.detail) button.blur(); // or the space bar would press it again
    run(command);
  });
}
const withShortcuts = Object.values(COMMANDS).filter((command) => command.shortcut);
for (const [shortcut, about] of [
  ...withShortcuts.map((command) => [command.shortcut, command.about]),
  ...GESTURES,
]) {
  element("shortcuts").append(
    Object.assign(document.createElement("dt"), { textContent: shortcut }),
    Object.assign(document.createElement("dd"), { textContent: about }),
  );
}
document.addEventListener("keydown", (event) => {
  const name = shortcutOf(event);
  const command = withShortcuts.find(({ shortcut }) => shortcut?.split(" or ").includes(name));
  const own =
    event.target instanceof HTMLSelectElement ||
    event.target instanceof HTMLInputElement ||
    (name === "Space" && event.target !== document.body);
  if (!command || own || event.altKey || document.querySelector("dialog[open]")) return;
  event.preventDefault();
  run(command);
});
editor.sheet.image.addEventListener("click", (event) => {
  const time = editor.sheet.timeAt(event);
  if (time === undefined) return;
  editor.player.time = time + 1e-3;
  editor.view.follow(editor.player.time);
});
editor.player.audio.addEventListener("play", () => {
  editor.view.scrolledAt = -Infinity;
});
element("speed").addEventListener("change", ({ target }) => {
  const select = /** @type {HTMLSelectElement} */ (target);
  editor.player.speed = Number(select.value);
  select.blur();
});
element("finished").addEventListener("cancel", (event) => event.preventDefault());
listenToExports(element("exports"), editor);
listenToFields(editor);
listenToText(editor);
listenToRoll(roll, editor);
listenToOverview(overview, editor);
new ResizeObserver(refresh).observe(roll);
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", refresh);
editor.watch();

export { editor }; // for the browser's console, the tests and the benchmark

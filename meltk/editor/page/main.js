// Puts the page together: the buttons and shortcuts, and the drawing of each change.

import { clock } from "./canvas.js";
import { COMMANDS, element, GESTURES, shortcutOf } from "./commands.js";
import { Editor } from "./editor.js";
import { listenToFields, showFields } from "./fields.js";
import { listenToOverview, listenToRoll } from "./gestures.js";
import { paintOverview, paintRoll } from "./paint.js";
import { hertz, Song } from "./song.js";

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
let shownTime = 0;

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
    // The view turns its page with the cursor, unless the user has scrolled away from it.
    const [was, is] = [shownTime, player.time].map(
      (time) => time >= view.start && time <= view.end,
    );
    if (was && !is && !editor.gesture) view.scroll(player.time - 0.05 * view.seconds - view.start);
    refresh();
  }
  shownTime = player.time;
  paintRoll(roll, editor);
  paintOverview(overview, editor);
  showFields(editor);
  editor.sheet.update();
  editor.sheet.follow(view.start + view.seconds / 2);
  for (const button of buttons) {
    const { able, on } = COMMANDS[button.dataset.command ?? ""];
    button.disabled = able ? !able(editor) : false;
    if (on) button.setAttribute("aria-pressed", String(on(editor)));
  }
  const { done, doubts } = song.state;
  const midi = pointer?.midi ?? 0;
  const texts = {
    saved: done ? `${done} correction${done > 1 ? "s" : ""}, saved` : "No corrections yet",
    doubts: String(doubts.length),
    tempo: `${Math.round(song.state.tempo)} bpm`,
    play: player.playing ? "Pause" : "Play",
    clock: clock(player.time, 2),
    hint: HINTS[editor.tool],
    pointer: midi > 0 ? `${song.name(Math.round(midi))} · ${hertz(midi).toFixed(1)} Hz` : "",
  };
  for (const [id, text] of Object.entries(texts)) {
    if (element(id).textContent !== text) element(id).textContent = text;
  }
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
document.addEventListener("click", ({ target }) => {
  if (target !== element("exports").firstElementChild) element("exports").removeAttribute("open");
});
element("speed").addEventListener("change", ({ target }) => {
  const select = /** @type {HTMLSelectElement} */ (target);
  editor.player.speed = Number(select.value);
  select.blur();
});
element("finished").addEventListener("cancel", (event) => event.preventDefault());
listenToFields(editor);
listenToRoll(roll, editor);
listenToOverview(overview, editor);
new ResizeObserver(refresh).observe(roll);
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", refresh);

export { editor }; // for the browser's console, the tests and the benchmark

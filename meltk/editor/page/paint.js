// Drawing: the roll with its axes, and the overview.

import { colour, prepare } from "./canvas.js";
import { paintSections } from "./sections.js";
import { beats, chords, ruler } from "./strips.js";
import { AXIS, BEATS, CHORDS, RULER, SECTIONS, TOP } from "./view.js";
import { paintWords } from "./words.js";

/** @import { Editor } from "./editor.js" */
/** @typedef {CanvasRenderingContext2D} Context */

const BLACK_KEYS = [1, 3, 6, 8, 10];

/**
 * @param {HTMLCanvasElement} canvas
 * @param {Editor} editor
 */
export function paintRoll(canvas, editor) {
  const { view } = editor;
  const context = prepare(canvas);
  [view.width, view.height] = [canvas.clientWidth, canvas.clientHeight];
  editor.tiles.paint(context);
  for (const [operation, name] of /** @type {const} */ ([
    ["source-in", "ink"],
    ["destination-over", "paper"],
  ])) {
    context.globalCompositeOperation = operation;
    context.fillStyle = colour(name);
    context.fillRect(0, 0, view.width, view.height);
  }
  context.globalCompositeOperation = "source-over";
  for (const layer of [
    grid,
    notes,
    contour,
    gesture,
    ruler,
    selection,
    beats,
    chords,
    paintSections,
    paintWords,
    cursor,
    keyboard,
  ]) {
    context.save();
    layer(context, editor);
    context.restore();
  }
}

/** @type {(context: Context, editor: Editor) => void} */
function grid(context, { view, song }) {
  context.fillStyle = colour("black-key");
  for (let midi = Math.floor(view.low); midi < view.low + view.semitones + 1; midi++) {
    if (BLACK_KEYS.includes(midi % 12)) {
      context.fillRect(0, view.y(midi + 0.5), view.width, view.y(midi - 0.5) - view.y(midi + 0.5));
    }
  }
  const shown = song.state.beats.filter(([time]) => time >= view.start && time <= view.end);
  const [bar, beat] = [colour(song.state.steady ? "bar" : "beat"), colour("beat")];
  for (const [time, number] of shown) {
    context.fillStyle = number === 1 ? bar : beat;
    if (shown.length < (number === 1 ? 400 : 100)) {
      context.fillRect(Math.round(view.x(time)), 0, 1, view.height);
    }
  }
}

/** @type {(context: Context, editor: Editor) => void} */
function selection(context, { view, selection }) {
  if (!selection) return;
  const [left, right] = selection.map((time) => view.x(time));
  context.fillStyle = colour("selection");
  context.fillRect(left, 0, right - left, view.height);
  context.fillStyle = colour("accent");
  for (const x of [left, right]) context.fillRect(Math.round(x), 0, 1, view.height);
}

/** @type {(context: Context, editor: Editor) => void} */
function notes(context, { view, song, selection, gesture }) {
  const chosen = new Set(selection ? song.notesIn(selection) : []);
  const [plain, marked, text] = ["note", "chosen", "text"].map(colour);
  const height = Math.max(view.y(0) - view.y(1), 4);
  context.strokeStyle = colour("note-edge");
  for (const note of song.notesIn([view.start, view.end])) {
    const [onset, offset, midi] =
      gesture?.kind === "move" && gesture.note === note ? gesture.to : note;
    const [left, top] = [view.x(onset), view.y(midi) - height / 2];
    const width = view.x(offset) - left;
    context.fillStyle = chosen.has(note) ? marked : plain;
    if (width < 3) {
      context.fillRect(left, top, Math.max(width, 1), height);
      continue;
    }
    context.beginPath();
    context.roundRect(left + 0.5, top, width - 1, height, 3);
    context.fill();
    context.stroke();
    context.fillStyle = text;
    if (width > 22) context.fillText(song.name(midi), left + 2, top - 7);
  }
}

/** @type {(context: Context, editor: Editor) => void} */
function contour(context, { view, song }) {
  const [first, last] = [song.frame(view.start), song.frame(view.end)];
  const step = Math.ceil((last - first + 1) / (2 * view.width));
  const [voiced, guessed] = [new Path2D(), new Path2D()];
  for (let frame = first, before = 0; frame <= last; frame += step) {
    const cents = song.cents[frame];
    const path = cents > 0 ? voiced : guessed;
    const [x, y] = [view.x(song.time(frame)), view.y(Math.abs(cents) / 100)];
    if (cents && Math.abs(cents - before) < 250) path.lineTo(x, y);
    else path.moveTo(x, y);
    before = cents;
  }
  context.lineJoin = context.lineCap = "round";
  context.lineWidth = step > 1 ? 1 : 2;
  context.strokeStyle = colour("contour");
  context.stroke(voiced);
  context.lineWidth = 1;
  context.setLineDash([2, 4]);
  context.strokeStyle = colour("guess");
  if (step === 1) context.stroke(guessed);
}

/** @type {(context: Context, editor: Editor) => void} */
function gesture(context, { view, gesture }) {
  context.strokeStyle = colour("accent");
  context.fillStyle = colour("selection");
  context.lineWidth = 2;
  context.beginPath();
  if (gesture?.kind === "box") {
    const [x, y] = [view.x(gesture.from.time), view.y(gesture.from.midi)];
    context.rect(x, y, view.x(gesture.to.time) - x, view.y(gesture.to.midi) - y);
    context.fill();
  } else if (gesture?.kind === "note") {
    const [x, y] = [view.x(gesture.from.time), view.y(Math.round(gesture.from.midi) + 0.5)];
    context.rect(x, y, view.x(gesture.to.time) - x, view.y(0) - view.y(1));
    context.fill();
  } else if (gesture?.kind === "draw") {
    for (const { time, midi } of gesture.points) context.lineTo(view.x(time), view.y(midi));
  }
  context.stroke();
}

/** @type {(context: Context, editor: Editor) => void} */
function cursor(context, { view, player }) {
  const x = view.x(player.time);
  context.fillStyle = colour("text");
  context.fillRect(x - 0.75, RULER, 1.5, view.height);
  context.fill(new Path2D(`M${x - 5} ${RULER - 8}h10l-5 9z`));
}

/** @type {(context: Context, editor: Editor) => void} */
function keyboard(context, { view, song }) {
  const height = view.y(0) - view.y(1);
  context.fillStyle = "#f3f3f1";
  context.fillRect(0, 0, AXIS, view.height);
  context.textAlign = "right";
  for (let midi = Math.floor(view.low); midi < view.low + view.semitones + 1; midi++) {
    const [y, black] = [view.y(midi), BLACK_KEYS.includes(midi % 12)];
    context.fillStyle = "#c3c4c6";
    if (black) context.fillRect(0, y, AXIS, 1);
    if (midi % 12 === 0 || midi % 12 === 5) context.fillRect(0, y + height / 2, AXIS, 1);
    context.fillStyle = "#2b2f36";
    if (black) context.fillRect(0, y - height / 2, AXIS * 0.52, height);
    else if (midi % 12 === 0 || height > 11) context.fillText(song.name(midi), AXIS - 4, y + 1);
  }
  context.fillStyle = colour("panel");
  context.fillRect(0, 0, AXIS, TOP);
  context.fillStyle = colour("faint");
  context.fillText("Bar", AXIS - 6, (RULER + BEATS) / 2);
  context.fillText("Chord", AXIS - 6, (BEATS + CHORDS) / 2);
  context.fillText("Section", AXIS - 6, (CHORDS + SECTIONS) / 2);
  context.fillText("Words", AXIS - 6, (SECTIONS + TOP) / 2);
  context.fillStyle = colour("line");
  context.fillRect(AXIS - 1, 0, 1, view.height);
}

/**
 * @param {HTMLCanvasElement} canvas
 * @param {Editor} editor
 */
export function paintOverview(canvas, { view, song, player }) {
  const context = prepare(canvas);
  const { clientWidth: width, clientHeight: height } = canvas;
  const { start, end } = song.facts;
  /** @param {number} time */
  const x = (time) => ((time - start) / (end - start)) * width;
  const pitches = song.state.notes.map((note) => note[2]).sort((a, b) => a - b);
  const [low, high] = [0.01, 0.99].map((share) => pitches[Math.floor(share * pitches.length)]);
  context.fillStyle = colour("panel");
  context.fillRect(0, 0, width, height);
  context.fillStyle = colour("note-edge");
  for (const [onset, offset, midi] of song.state.notes) {
    const y = height - 8 - ((midi - low) / (high - low + 1)) * (height - 16);
    context.fillRect(x(onset), y, Math.max(x(offset) - x(onset), 1), 2);
  }
  context.fillStyle = colour("doubt");
  for (const [from, to] of song.state.doubts)
    context.fillRect(x(from), 0, Math.max(x(to) - x(from), 3), 5);
  context.fillStyle = colour("selection");
  context.strokeStyle = colour("accent");
  context.roundRect(
    x(view.start) + 0.5,
    0.5,
    Math.max(x(view.end) - x(view.start) - 1, 3),
    height - 1,
    3,
  );
  context.fill();
  context.stroke();
  context.fillStyle = colour("text");
  context.fillRect(x(player.time), 0, 1, height);
}

// Drawing the strips above the roll: the time, the beats with the bars' numbers, and the chords.

import { clock, colour } from "./canvas.js";
import { AXIS, BEATS, CHORDS, RULER, SECTIONS, TOP } from "./view.js";

/** @import { Editor } from "./editor.js" */
/** @typedef {(context: CanvasRenderingContext2D, editor: Editor) => void} Layer */

const TICKS = [0.1, 0.2, 0.5, 1, 2, 5, 10, 30, 60, 120, 300, 600, 1800];

/** @type {Layer} */
export function ruler(context, { view, song }) {
  context.fillStyle = colour("panel");
  context.fillRect(0, 0, view.width, TOP);
  const tick = TICKS.find((seconds) => view.x(seconds) - view.x(0) > 70) ?? 3600;
  context.fillStyle = colour("faint");
  for (let i = Math.ceil(view.start / tick); i * tick < view.end; i++) {
    context.fillRect(Math.round(view.x(i * tick)), 5, 1, RULER - 10);
    context.fillText(clock(i * tick, tick < 1 ? 1 : 0), view.x(i * tick) + 5, 12);
  }
  context.fillStyle = colour("line");
  for (const edge of [RULER, BEATS, CHORDS, SECTIONS, TOP]) {
    context.fillRect(0, edge - 1, view.width, 1);
  }
  context.fillStyle = colour("doubt");
  for (const [start, end] of song.state.doubts) {
    context.fillRect(view.x(start), RULER - 4, Math.max(view.x(end) - view.x(start), 1), 4);
  }
}

/** @type {Layer} */
export function beats(context, { view, song, sheet, gesture }) {
  const shown = song.state.beats.filter(([time]) => time >= view.start && time <= view.end);
  for (const [time, number] of shown.length < 200 ? shown : []) {
    const dragged = gesture?.kind === "beat" && gesture.time === time;
    context.fillStyle = colour(dragged ? "accent" : number === 1 ? "text" : "faint");
    const top = RULER + (number === 1 ? 2 : 10);
    context.fillRect(
      view.x(dragged ? gesture.to : time) - 1,
      top,
      2,
      (dragged ? view.height : BEATS) - top,
    );
  }
  context.fillStyle = colour("text");
  let free = 0;
  for (const [time, number] of sheet.numbered) {
    const x = view.x(time);
    if (!number || x < free || x > view.width) continue;
    context.fillText(String(number), x + 5, RULER + 9);
    free = x + 28;
  }
}

/** @type {Layer} */
export function chords(context, { view, song }) {
  context.font = "600 13px system-ui, sans-serif";
  const [edge, text, narrow] = ["bar", "text", "accent"].map(colour);
  for (const [start, end, symbol] of song.state.chords) {
    if (end < view.start || start > view.end) continue;
    const [left, right] = [Math.max(view.x(start), AXIS), view.x(end)];
    const name = withSigns(symbol);
    context.fillStyle = edge;
    context.fillRect(Math.round(view.x(start)), BEATS, 1, CHORDS - BEATS);
    // A name is squeezed to half its width at most. Beyond that, a block stands for it.
    if (context.measureText(name).width / 2 < right - left - 6) {
      context.fillStyle = text;
      context.fillText(name, left + 4, (BEATS + CHORDS) / 2, right - left - 6);
    } else if (name) {
      context.fillStyle = narrow;
      context.fillRect(left + 1, BEATS + 6, Math.max(right - left - 2, 2), CHORDS - BEATS - 13);
    }
  }
}

/** @param {string} symbol */
export const withSigns = (symbol) => symbol.replaceAll("#", "♯").replace(/b(?!ass)/g, "♭");

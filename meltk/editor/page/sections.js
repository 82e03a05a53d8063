// The strip of sections: drawing it, taking hold of it, and its commands.

import { colour } from "./canvas.js";
import { askInStrip } from "./fields.js";
import { AXIS, CHORDS, SECTIONS } from "./view.js";

/** @import { Command } from "./commands.js" */
/** @import { Editor, Gesture, Point } from "./editor.js" */

const GRIP = 8; // pixels from a section's start that take hold of it

/** @type {(context: CanvasRenderingContext2D, editor: Editor) => void} */
export function paintSections(context, { view, song, gesture }) {
  context.font = "600 12px system-ui, sans-serif";
  for (const [start, end, letter, name] of song.sections) {
    const dragged = gesture?.kind === "move-section" && gesture.time === start;
    const [left, right] = [Math.max(view.x(start), AXIS), view.x(end)];
    context.fillStyle = `hsl(${(137 * letter.charCodeAt(0)) % 360} 70% 55% / 25%)`;
    context.fillRect(left, CHORDS, Math.max(right - left, 0), SECTIONS - CHORDS - 1);
    context.fillStyle = colour(dragged ? "accent" : "text");
    const bottom = dragged ? view.height : SECTIONS - 1;
    context.fillRect(view.x(dragged ? gesture.to : start) - 1, CHORDS, 2, bottom - CHORDS);
    if (right - left > 16) {
      context.fillText(`${letter}  ${name}`, left + 6, (CHORDS + SECTIONS) / 2, right - left - 8);
    }
  }
}

/** @type {(editor: Editor, point: Point) => Gesture} */
export function holdSection({ song, view }, point) {
  const held = song.sections.find(([start]) => Math.abs(view.x(start) - view.x(point.time)) < GRIP);
  return held
    ? { kind: "move-section", time: held[0], to: held[0] }
    : { kind: "section", from: point, to: point };
}

/** @type {(editor: Editor, time: number) => import("./song.js").Section} */
function sectionAt({ song }, time) {
  return song.sections.findLast(([start]) => start <= time + 1e-3) ?? song.sections[0];
}

/** @type {(editor: Editor, time: number) => void} */
export function selectSection(editor, time) {
  const [start, end] = sectionAt(editor, time);
  editor.select([start, end]);
  editor.player.time = start;
}

/** @type {(editor: Editor, time: number) => void} */
export function askForSection(editor, time) {
  const [start, , letter, name] = sectionAt(editor, time);
  askInStrip(editor, "section", start, CHORDS - 3, name || letter, (name) => ({
    kind: "rename-section",
    time: start,
    name,
  }));
}

/** @param {Editor} e */
const chosen = (e) => e.selection?.[0] ?? e.here;

/** @type {Record<string, Command>} */
export const SECTION_COMMANDS = {
  renameSection: {
    shortcut: "Shift+T",
    about: "Type a section's name, or its letter",
    run: (e) => askForSection(e, chosen(e)),
  },
  splitSection: {
    shortcut: "Shift+S",
    about: "Begin a section at the pointer or the cursor",
    run: (e) => e.change("edit", { kind: "split-section", time: e.here }),
  },
  joinSection: {
    shortcut: "Shift+M",
    about: "Join a section to the one before",
    run: (e) => e.change("edit", { kind: "join-section", time: chosen(e) }),
  },
  loopSection: {
    shortcut: "Shift+L",
    about: "Loop a section",
    run(e) {
      selectSection(e, chosen(e));
      e.setLoop(true);
    },
  },
};

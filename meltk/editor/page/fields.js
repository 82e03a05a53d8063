// What is typed: a chord's name, the metre and the key. A name that is refused stays to be mended.

import { AXIS, BEATS, clamp } from "./view.js";

/** @import { Editor } from "./editor.js" */
/** @import { Span } from "./song.js" */

/** @param {string} id */
const field = (id) => /** @type {HTMLInputElement} */ (document.getElementById(id));

/**
 * Enter makes an edit of the text, and Escape leaves it.
 * @param {Editor} editor
 * @param {HTMLInputElement} input
 * @param {(text: string) => object} editOf
 */
function onEnter(editor, input, editOf) {
  input.onkeydown = ({ key }) => {
    if (key === "Escape") input.blur();
    if (key !== "Enter") return;
    const edit = editOf(input.value);
    editor.request(async () => {
      await editor.song.change("edit", edit);
      input.blur();
    });
  };
  input.onfocus = () => input.select();
}

/** @param {Editor} editor */
export function listenToFields(editor) {
  onEnter(editor, field("key"), (key) => ({ kind: "key", key }));
  onEnter(editor, field("metre"), (metre) => ({
    kind: "metre",
    metre,
    time: editor.selection?.[0],
  }));
  field("metre").title =
    "Type one such as 3/4 or 6/8. With a selection, it holds from that bar on.";
  field("key").title = "Type one such as G, Bb or F#m; or nothing, to have it found.";
  for (const id of ["key", "metre"]) field(id).onblur = editor.refresh;
  field("chord").onblur = () => {
    field("chord").hidden = true;
  };
}

/** @param {Editor} editor */
export function showFields({ song }) {
  for (const id of /** @type {const} */ (["key", "metre"])) {
    if (document.activeElement !== field(id)) field(id).value = song.state[id];
  }
}

/**
 * Ask for the name of the chord at a time, or of the beats in a span.
 * @param {Editor} editor
 * @param {number | Span} where
 */
export function askForChord(editor, where) {
  const { song, view } = editor;
  const whole = typeof where === "number";
  const chord = song.chordAt(whole ? where : (where[0] + where[1]) / 2);
  const place = whole ? { time: where } : { start: where[0], end: where[1] };
  const input = field("chord");
  const left = view.x(whole ? (chord?.[0] ?? where) : where[0]);
  Object.assign(input.style, {
    left: `${clamp(left, AXIS, view.width - 90)}px`,
    top: `${BEATS}px`,
  });
  Object.assign(input, { hidden: false, value: chord?.[2] ?? "" });
  onEnter(editor, input, (name) => ({ kind: "chord", name, ...place }));
  input.focus();
}

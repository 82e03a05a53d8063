// What is typed: a name or a word, the metre, the key and the score's settings. Enter or a click
// elsewhere keeps it, and Escape drops it. A text that is refused stays to be mended.

import { AXIS, BEATS, clamp } from "./view.js";

/** @import { Editor } from "./editor.js" */
/** @import { Span } from "./song.js" */

/** @param {string} id */
export const field = (id) => /** @type {HTMLInputElement} */ (document.getElementById(id));
/** @param {string} id */
const menu = (id) => /** @type {HTMLSelectElement} */ (document.getElementById(id));

const TEXTS = { "score-title": "title", composer: "composer" };
const MENUS = ["clef", "grid", "page", "instrument", "capo", "chord_names"];

/** The fields that hold a text of the user's which the song does not have yet. */
const unsent = new Set();

/**
 * Make edits of what is typed into a field.
 * @param {Editor} editor
 * @param {HTMLInputElement} input
 * @param {(text: string) => object} editOf
 * @param {() => void} [onSettled] called once the field holds nothing unsent
 */
function listen(editor, input, editOf, onSettled = () => {}) {
  const settle = () => {
    unsent.delete(input);
    input.removeAttribute("aria-invalid");
    if (document.activeElement === input) input.blur();
    onSettled();
  };
  let sending = false;
  const send = () => {
    const [text, edit, own] = [input.value, editOf(input.value), input.onkeydown];
    // By the time of the answer, the user may have typed on, or opened the field elsewhere.
    const isCurrent = () => input.onkeydown === own && input.value === text;
    unsent.add(input);
    sending = true;
    editor.request(async () => {
      try {
        await editor.make("edit", edit);
        if (isCurrent()) settle();
      } catch (error) {
        if (isCurrent()) input.setAttribute("aria-invalid", "true");
        throw error;
      } finally {
        sending = false;
      }
    });
  };
  input.oninput = () => {
    unsent.add(input);
    input.removeAttribute("aria-invalid");
    sending = false;
  };
  input.onkeydown = ({ key }) => {
    if (key === "Escape") settle();
    if (key === "Enter") send();
  };
  input.onblur = () => {
    if (!unsent.has(input)) onSettled();
    else if (!sending && !input.hasAttribute("aria-invalid")) send();
    editor.refresh();
  };
  input.onfocus = () => input.select();
}

/** @param {Editor} editor */
export function listenToFields(editor) {
  /** @param {object} settings */
  const score = (settings) => ({ kind: "score", ...settings });
  listen(editor, field("metre"), (metre) => ({ kind: "metre", metre, ...metreScope(editor) }));
  listen(editor, field("key"), (key) => ({ kind: "key", key, ...keyScope(editor) }));
  for (const [id, name] of Object.entries(TEXTS)) {
    listen(editor, field(id), (text) => score({ [name]: text.trim() }));
  }
  listen(editor, field("transpose"), (text) => {
    const semitones = Number(text.replace("−", "-"));
    return score({ transpose: Number.isInteger(semitones) ? semitones : text });
  });
  const { clefs, pages, instruments } = editor.song.facts;
  menu("instrument").append(...instruments.map((name) => new Option(name)));
  menu("capo").append(...Array.from({ length: 12 }, (_, fret) => new Option(String(fret))));
  menu("clef").append(...clefs.map((name) => new Option(name)));
  menu("page").append(
    ...pages.map((name) => new Option(name[0].toUpperCase() + name.slice(1), name)),
  );
  for (const name of MENUS) {
    menu(name).onchange = () => {
      const { value } = menu(name);
      unsent.add(menu(name));
      editor.change(
        "edit",
        score({ [name]: value && name === "grid" ? Number(value) : value || null }),
      );
      editor.request(async () => unsent.delete(menu(name)));
      menu(name).blur();
    };
  }
  for (const name of ["metre", "key"]) {
    menu(`${name}-scope`).onchange = () => {
      editor.scopes.set(name, menu(`${name}-scope`).value);
      field(name).focus();
      field(name).value = name === "key" ? shownKey(editor) : shownMetre(editor);
      field(name).select();
      editor.refresh();
    };
  }
}

/** @param {Editor} editor */
function metreScope(editor) {
  const scope = editor.scopes.get("metre") ?? (editor.selectionInSight ? "bar" : "song");
  return scope === "bar" ? { time: editor.focusTime } : {};
}

/**
 * In a song that modulates, a key is for its own section unless the user chooses otherwise.
 * @param {Editor} editor
 * @returns {{time?: number, start?: number, end?: number}}
 */
function keyScope(editor) {
  const modulates = editor.song.state.keys.length > 1;
  const [scope, span] = [editor.scopes.get("key"), editor.selectionInSight];
  if (scope === "selection" && span) return { start: span[0], end: span[1] };
  return modulates && scope !== "song" ? { time: editor.focusTime } : {};
}

/** @type {(changes: [number, string][], time: number) => number} */
const indexAt = (changes, time) =>
  Math.max(
    changes.findLastIndex(([from]) => from <= time + 1e-3),
    0,
  );

/** @param {Editor} editor */
function shownMetre(editor) {
  const { metres } = editor.song.state;
  return metres[indexAt(metres, metreScope(editor).time ?? -1)][1];
}

/** @param {Editor} editor */
function shownKey(editor) {
  const [{ keys }, scope] = [editor.song.state, keyScope(editor)];
  return keys[indexAt(keys, scope.time ?? scope.start ?? -1)][1];
}

/** @param {Editor} editor */
export function showFields(editor) {
  const { score } = editor.song.state;
  const values = {
    metre: shownMetre(editor),
    key: shownKey(editor),
    ...Object.fromEntries(Object.entries(TEXTS).map(([id, name]) => [id, score[name]])),
    ...Object.fromEntries(["transpose", ...MENUS].map((name) => [name, score[name]])),
  };
  for (const [id, value] of Object.entries(values)) {
    const isInUse = document.activeElement === field(id) || unsent.has(field(id));
    if (!isInUse && field(id).value !== String(value ?? "")) field(id).value = String(value ?? "");
  }
  showScopes(editor);
}

/** @param {Editor} editor */
function showScopes(editor) {
  const { sheet, song, focusTime, selectionInSight: span } = editor;
  const { keys } = song.state;
  const section = indexAt(keys, focusTime);
  /** @type {(start: number, end: number) => string} */
  const bars = (start, end) => `bars ${sheet.barAt(start + 0.05)}–${sheet.barAt(end - 0.05)}`;
  const sectionEnd = keys[section + 1]?.[0] ?? song.facts.end;
  const scope = keyScope(editor);
  showScope("metre", "time" in metreScope(editor) ? "bar" : "song", {
    bar: `from bar ${sheet.barAt(song.beatNear(focusTime) + 1e-3)}`,
  });
  showScope("key", "time" in scope ? "section" : "start" in scope ? "selection" : "song", {
    section: keys.length > 1 ? `this section, ${bars(keys[section][0], sectionEnd)}` : "",
    selection: span ? `the selection, ${bars(...span)}` : "",
  });
}

/**
 * @param {string} name
 * @param {string} chosen
 * @param {Record<string, string>} texts by the option's value; one without a text is hidden
 */
function showScope(name, chosen, texts) {
  const select = menu(`${name}-scope`);
  for (const option of select.options) {
    const text = texts[option.value] ?? option.text;
    if (option.text !== text) option.text = text;
    option.hidden = !text;
  }
  if (select.value !== chosen) select.value = chosen;
}

/**
 * Ask for the name of the chord at a time, or of the beats in a span.
 * @param {Editor} editor
 * @param {number | Span} where
 */
export function askForChord(editor, where) {
  const { song } = editor;
  const whole = typeof where === "number";
  const chord = song.chordAt(whole ? where : (where[0] + where[1]) / 2);
  const place = whole ? { time: where } : { start: where[0], end: where[1] };
  const start = whole ? (chord?.[0] ?? where) : where[0];
  askInStrip(editor, "chord", start, BEATS, chord?.[2] ?? "", (name) => ({
    kind: "chord",
    name,
    ...place,
  }));
}

/**
 * Show a field over a strip, until what is typed there is settled.
 * @param {Editor} editor
 * @param {string} id
 * @param {number} time
 * @param {number} top in pixels
 * @param {string} value
 * @param {(text: string) => object} editOf
 */
export function askInStrip(editor, id, time, top, value, editOf) {
  const [input, { view }] = [field(id), editor];
  const left = clamp(view.x(time), AXIS, view.width - 90);
  Object.assign(input.style, { left: `${left}px`, top: `${top}px` });
  Object.assign(input, { hidden: false, value });
  unsent.delete(input);
  input.removeAttribute("aria-invalid");
  listen(editor, input, editOf, () => Object.assign(input, { hidden: true }));
  input.focus();
}

// The pointer: on the roll it selects, moves, boxes, draws and adds; on the overview it scrolls.

import { askForChord } from "./fields.js";
import { askForSection, holdSection, selectSection } from "./sections.js";
import { hertz } from "./song.js";
import { AXIS, BEATS, CHORDS, clamp, RULER, SECTIONS, TOP } from "./view.js";
import { askForWord, draggedTo, holdWord, selectSyllable } from "./words.js";

/** @import { Editor, Gesture, Point } from "./editor.js" */

const SLOP = 4; // pixels: less is a click, and this near to a note's end takes hold of it
const CURSORS = {
  range: "default",
  beat: "ew-resize",
  chord: "text",
  section: "pointer",
  "move-section": "ew-resize",
  "move-word": "grab",
};

/**
 * @param {HTMLCanvasElement} canvas
 * @param {Editor} editor
 */
export function listenToRoll(canvas, editor) {
  const { view } = editor;
  const { start, end } = editor.song.facts;
  /** @param {MouseEvent} event */
  const pointOf = (event) => ({
    time: clamp(view.time(event.offsetX), start, end),
    midi: view.midi(event.offsetY),
  });
  let origin = { x: 0, y: 0, dragged: false };

  canvas.addEventListener("pointerdown", (event) => {
    if (event.button || event.offsetX < AXIS) return;
    canvas.setPointerCapture(event.pointerId);
    origin = { x: event.offsetX, y: event.offsetY, dragged: false };
    editor.gesture = begin(editor, pointOf(event), event);
  });
  canvas.addEventListener("pointermove", (event) => {
    editor.pointer = pointOf(event);
    if (editor.gesture) {
      origin.dragged ||= Math.hypot(event.offsetX - origin.x, event.offsetY - origin.y) >= SLOP;
      if (origin.dragged) extend(editor, editor.gesture, editor.pointer);
    } else {
      canvas.style.cursor = cursorFor(begin(editor, editor.pointer, event));
    }
    editor.refresh();
  });
  canvas.addEventListener("pointerup", (event) => {
    const { gesture } = editor;
    editor.gesture = null;
    if (gesture && origin.dragged) finish(editor, gesture);
    else if (gesture) click(editor, gesture, pointOf(event), event.offsetY < RULER);
    editor.refresh();
  });
  canvas.addEventListener("dblclick", (event) => {
    if (event.offsetX < AXIS || event.offsetY < CHORDS || event.offsetY >= TOP) return;
    if (event.offsetY < SECTIONS) askForSection(editor, pointOf(event).time);
    else askForWord(editor);
  });
  for (const name of ["pointerleave", "pointercancel"]) {
    canvas.addEventListener(name, () => {
      editor.pointer = editor.gesture = null;
      editor.refresh();
    });
  }
  canvas.addEventListener("wheel", (event) => {
    event.preventDefault();
    view.scrolledAt = performance.now();
    const amount = (event.deltaY + event.deltaX) * (event.deltaMode ? 30 : 1);
    const inPitch = event.shiftKey || event.offsetX < AXIS;
    const { time, midi } = pointOf(event);
    if (!event.ctrlKey && !event.metaKey) {
      if (inPitch) view.scroll(0, (-amount * view.semitones) / view.height / 2);
      else view.scroll((amount * view.seconds) / view.width);
    } else if (inPitch) view.zoomPitch(1.003 ** amount, midi);
    else view.zoom(1.003 ** amount, time);
    editor.refresh();
  });
}

/** @type {(editor: Editor, point: Point, event: PointerEvent) => Gesture} */
function begin(editor, point, event) {
  const { song, view, tool } = editor;
  if (event.offsetY < RULER) return { kind: "range", from: point, to: point };
  if (event.offsetY < BEATS) {
    const time = song.beatNear(point.time);
    const held = Math.abs(view.x(time) - event.offsetX) < 2 * SLOP;
    return held ? { kind: "beat", time, to: time } : { kind: "range", from: point, to: point };
  }
  if (event.offsetY < CHORDS) return { kind: "chord", from: point, to: point };
  if (event.offsetY < SECTIONS) return holdSection(editor, point);
  if (event.offsetY < TOP) return holdWord(editor, point);
  if (tool === "box" || event.shiftKey) return { kind: "box", from: point, to: point };
  if (tool === "draw") return { kind: "draw", points: [point] };
  if (tool === "note") return { kind: "note", from: point, to: point };
  const [time, reach] = [point.time, view.time(SLOP) - view.time(0)];
  const height = Math.max(0.6, view.midi(0) - view.midi(SLOP));
  const near = song
    .notesIn([time - reach, time + reach])
    .filter((n) => Math.abs(n[2] - point.midi) < height);
  const note = near.find(([onset, offset]) => onset <= time && time < offset) ?? near[0];
  if (!note) return { kind: "range", from: point, to: point };
  const grip = Math.min(reach, (note[1] - note[0]) / 4);
  /** @type {[boolean, boolean]} */
  const edges = [time < note[1] - grip, time > note[0] + grip];
  return { kind: "move", from: point, note, edges, to: note };
}

/** @param {Gesture} gesture */
function cursorFor(gesture) {
  if (gesture.kind === "move") return gesture.edges.every(Boolean) ? "grab" : "ew-resize";
  return Reflect.get(CURSORS, gesture.kind) ?? "crosshair";
}

/**
 * Return the index of the span at a time, or -1. One too narrow to hit is taken from nearby.
 * @param {[number, number, ...unknown[]][]} spans
 * @param {number} time
 * @param {number} reach the seconds in SLOP pixels
 */
function spanAt(spans, time, reach) {
  const distances = spans.map(([start, end]) => Math.max(start - time, time - end, 0));
  const narrow = spans.map(([start, end], i) =>
    end - start < 2 * reach ? distances[i] : Infinity,
  );
  const nearest = narrow.reduce((a, b) => Math.min(a, b), Infinity);
  return nearest < reach ? narrow.indexOf(nearest) : distances.indexOf(0);
}

/** @type {(editor: Editor, gesture: Gesture, point: Point, inRuler: boolean) => void} */
function click(editor, gesture, point, inRuler) {
  const { doubts, chords } = editor.song.state;
  const reach = editor.view.time(SLOP) - editor.view.time(0);
  const doubt = inRuler ? spanAt(doubts, point.time, reach) : -1;
  if (doubt >= 0) {
    editor.goToDoubt(doubt);
  } else if (gesture.kind === "chord") {
    const chord = chords[spanAt(chords, point.time, reach)];
    askForChord(editor, chord ? (chord[0] + chord[1]) / 2 : point.time);
  } else if (gesture.kind === "section" || gesture.kind === "move-section") {
    selectSection(editor, gesture.kind === "move-section" ? gesture.time : point.time);
  } else if (gesture.kind === "move-word") {
    selectSyllable(editor, gesture);
  } else if (gesture.kind === "note") {
    finish(editor, {
      ...gesture,
      to: { ...point, time: point.time + 30 / editor.song.state.tempo },
    });
  } else {
    editor.select(gesture.kind === "move" ? [gesture.note[0], gesture.note[1]] : null);
    editor.player.time = gesture.kind === "beat" ? gesture.time : point.time;
  }
}

/** @type {(editor: Editor, gesture: Gesture, point: Point) => void} */
function extend(editor, gesture, point) {
  if (gesture.kind === "draw") {
    gesture.points.push(point);
  } else if (gesture.kind === "move") {
    const { note, edges, from } = gesture;
    const { song, view } = editor;
    const whole = edges.every(Boolean);
    const steady = whole && Math.abs(view.x(point.time) - view.x(from.time)) < 2 * SLOP;
    const delay = steady
      ? 0
      : Math.round((point.time - from.time) / song.facts.hop) * song.facts.hop;
    const shift = whole ? Math.round(point.midi - from.midi) : 0;
    gesture.to = [
      note[0] + delay * Number(edges[0]),
      note[1] + delay * Number(edges[1]),
      note[2] + shift,
    ];
  } else if (gesture.kind === "move-word") {
    gesture.to = draggedTo(editor, gesture, point);
  } else if ("time" in gesture) {
    gesture.to = point.time;
  } else {
    gesture.to = point;
    const [start, end] = sorted(gesture.from.time, point.time);
    if (gesture.kind === "range" || gesture.kind === "section") editor.select([start, end]);
    if (gesture.kind === "chord")
      editor.select([editor.song.beatNear(start), editor.song.beatNear(end)]);
  }
}

/** @type {(editor: Editor, gesture: Gesture) => void} */
function finish(editor, gesture) {
  if (gesture.kind === "box") {
    const [low, high] = sorted(gesture.from.midi, gesture.to.midi).map(hertz);
    editor.select(sorted(gesture.from.time, gesture.to.time));
    editor.editSelection("box", { low, high });
  } else if (gesture.kind === "draw") {
    editor.change("edit", {
      kind: "draw",
      points: gesture.points.map((p) => [p.time, hertz(p.midi)]),
    });
  } else if (gesture.kind === "note") {
    editor.select(sorted(gesture.from.time, gesture.to.time));
    editor.editSelection("add", { pitch: Math.round(gesture.from.midi) });
  } else if (gesture.kind === "beat" || gesture.kind === "move-section") {
    editor.change("edit", gesture);
  } else if (gesture.kind === "move-word") {
    editor.select(null);
    editor.change("edit", { kind: gesture.kind, index: gesture.index, to: gesture.to });
  } else if (gesture.kind === "chord") {
    askForChord(editor, sorted(gesture.from.time, gesture.to.time));
  } else if (gesture.kind === "move") {
    const { note, to } = gesture;
    editor.select([to[0], to[1]]);
    editor.editSelection("move", { time: (note[0] + note[1]) / 2, semitones: to[2] - note[2] });
  }
}

/** @type {(a: number, b: number) => [number, number]} */
const sorted = (a, b) => [Math.min(a, b), Math.max(a, b)];

/**
 * @param {HTMLCanvasElement} canvas
 * @param {Editor} editor
 */
export function listenToOverview(canvas, editor) {
  const { view, song } = editor;
  const { start, end } = song.facts;
  /** @param {PointerEvent} event */
  function follow(event) {
    if (!event.buttons) return;
    canvas.setPointerCapture(event.pointerId);
    const perPixel = (end - start) / canvas.clientWidth;
    const time = start + event.offsetX * perPixel;
    view.scroll(time - view.seconds / 2 - view.start);
    view.scrolledAt = performance.now();
    const amongDoubts = event.type === "pointerdown" && event.offsetY < 3 * SLOP;
    const doubt = amongDoubts ? spanAt(song.state.doubts, time, SLOP * perPixel) : -1;
    if (doubt >= 0) editor.goToDoubt(doubt);
    editor.refresh();
  }
  canvas.addEventListener("pointerdown", follow);
  canvas.addEventListener("pointermove", follow);
}

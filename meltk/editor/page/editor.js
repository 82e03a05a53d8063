// What the user is doing: the tool, the selection and the gesture under way.

import { Player } from "./player.js";
import { Sheet } from "./sheet.js";
import { Tiles } from "./tiles.js";
import { View } from "./view.js";

/** @import { Note, Song, Span } from "./song.js" */
/** @typedef {{time: number, midi: number}} Point */
/**
 * @typedef {{kind: "range" | "box" | "note" | "chord", from: Point, to: Point}
 *   | {kind: "beat", time: number, to: number}
 *   | {kind: "draw", points: Point[]}
 *   | {kind: "move", from: Point, note: Note, edges: [boolean, boolean], to: Note}} Gesture
 */

export class Editor {
  /**
   * @param {Song} song
   * @param {() => void} refresh
   * @param {(message: string) => void} say
   */
  constructor(song, refresh, say) {
    this.song = song;
    this.refresh = refresh;
    this.say = say;
    this.view = new View(song);
    this.tiles = new Tiles(this.view, refresh);
    this.player = new Player(song, refresh);
    this.sheet = new Sheet(song, refresh, say);
    /** @type {"select" | "box" | "draw" | "note"} */
    this.tool = "select";
    /** @type {Span | null} */
    this.selection = null;
    /** @type {Gesture | null} */
    this.gesture = null;
    /** @type {Point | null} */
    this.pointer = null;
    this.looping = false;
    this.rank = 0; // of the candidate line that the selection has now
    this.queue = Promise.resolve();
  }

  /** @param {Span | null} span */
  select(span) {
    this.selection = span;
    this.rank = 0;
    this.setLoop(this.looping);
  }

  /** @param {boolean} looping */
  setLoop(looping) {
    const { start, end } = this.song.facts;
    this.looping = looping;
    this.player.loop = looping ? (this.selection ?? [start, end]) : null;
  }

  /**
   * Do something with the server, after all that was asked before it.
   * @param {() => Promise<unknown>} work
   */
  request(work) {
    this.queue = this.queue
      .then(work)
      .then(
        () => {},
        (error) => this.say(error.message),
      )
      .then(this.refresh);
  }

  /**
   * @param {"edit" | "undo" | "redo"} action
   * @param {object} [edit]
   */
  change(action, edit) {
    this.request(async () => {
      const changed = await this.song.change(action, edit);
      if (changed) this.view.reveal(changed);
    });
  }

  /** The time that a command means by "here". */
  get here() {
    return this.pointer?.time ?? this.player.time;
  }

  /** The index of the selected doubt, or -1. */
  get doubt() {
    return this.song.state.doubts.findIndex(([start]) => start === this.selection?.[0]);
  }

  /** @param {Span | Note | undefined} span */
  goTo(span) {
    if (!span) return;
    this.select([span[0], span[1]]);
    this.view.reveal([span[0], span[1]]);
    this.player.time = span[0];
  }

  /**
   * @param {string} kind
   * @param {object} [values]
   */
  editSelection(kind, values) {
    if (!this.selection) return;
    const [start, end] = this.selection;
    this.change("edit", { kind, start, end, ...values });
  }

  /**
   * Select the next of these stretches in a direction.
   * @param {(Span | Note)[]} spans
   * @param {1 | -1} direction
   */
  step(spans, direction) {
    const here = this.selection?.[0] ?? this.player.time - 2e-3 * direction;
    const ahead = spans.filter(([start]) => (start - here) * direction > 1e-3);
    this.goTo(ahead.at(direction > 0 ? 0 : -1) ?? spans.at(direction > 0 ? 0 : -1));
  }
}

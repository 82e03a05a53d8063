// What the user is doing: the tool, the selection and the gesture under way.

import { Follower } from "./follower.js";
import { Player } from "./player.js";
import { Sheet } from "./sheet.js";
import { ask, STOPPED } from "./song.js";
import { Tiles } from "./tiles.js";
import { View } from "./view.js";

/** @import { Note, Song, Span } from "./song.js" */
/** @typedef {{time: number, midi: number}} Point */
/**
 * @typedef {{kind: "range" | "box" | "note" | "chord" | "section", from: Point, to: Point}
 *   | {kind: "beat" | "move-section", time: number, to: number}
 *   | {kind: "move-word", index: number, syllable: number, from: Point, to: number}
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
    this.player = new Player(song, refresh, say);
    this.sheet = new Sheet(song, refresh, say);
    this.sectionFollower = new Follower(song, () => song.fetchSections(), refresh, say);
    /** @type {"select" | "box" | "draw" | "note"} */
    this.tool = "select";
    /** @type {Span | null} */
    this.selection = null;
    /** @type {{index: number, syllable: number} | null} the selected one, and its word */
    this.syllable = null;
    /** @type {Gesture | null} */
    this.gesture = null;
    /** @type {Point | null} */
    this.pointer = null;
    this.looping = false;
    this.rank = 0; // of the candidate line that the selection has now
    this.lastDoubt = -1; // the rank of the doubt that was last gone to
    /** @type {Map<string, string>} where the user wants a metre or a key to apply */
    this.scopes = new Map();
    /** @type {"open" | "finished" | "stopped"} */
    this.server = "open";
    this.queue = Promise.resolve();
  }

  /** @param {Span | null} span */
  select(span) {
    this.selection = span;
    this.syllable = null;
    this.rank = 0;
    this.scopes.clear();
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
    this.request(() => this.make(action, edit));
  }

  /**
   * Make, undo or redo a correction now, and bring it into sight.
   * @param {"edit" | "undo" | "redo"} action
   * @param {object} [edit]
   */
  async make(action, edit) {
    const { song, view } = this;
    const { first, cents, edit: made } = await song.change(action, edit);
    if (!made) return this.say("That changes nothing");
    if (made.kind === "move" && action !== "edit") {
      const time = action === "undo" ? made.time : (made.start + made.end) / 2;
      const [note] = song.notesIn([time - 2e-3, time + 2e-3]);
      this.select(note ? [note[0], note[1]] : null);
    }
    if (cents.length) view.reveal([song.time(first), song.time(first + cents.length)]);
  }

  /** Follow what other tabs do, and notice at once when the server has gone. */
  async watch() {
    while (this.server === "open") {
      if (document.hidden) {
        await new Promise((done) =>
          document.addEventListener("visibilitychange", done, { once: true }),
        );
      }
      try {
        const { revision } = await (await ask(`after/${this.song.state.revision}`)).json();
        await this.queue; // the change may be this tab's own
        if (revision > this.song.state.revision) {
          this.request(() => this.song.reload());
          await this.queue;
        }
      } catch {
        await this.queue;
        if (this.server === "open") {
          this.server = "stopped";
          this.say(STOPPED);
        }
        this.refresh();
      }
    }
  }

  get selectionInSight() {
    const { selection, view } = this;
    return selection && selection[1] > view.start && selection[0] < view.end ? selection : null;
  }

  /** The time that the user is working at: the selection, the cursor or the middle of the view. */
  get focusTime() {
    const { view, player } = this;
    const cursor = view.shows(player.time) ? player.time : view.start + view.seconds / 2;
    return this.selectionInSight?.[0] ?? cursor;
  }

  /** The time that a command means by "here". */
  get here() {
    return this.pointer?.time ?? this.player.time;
  }

  /** The index of the selected doubt, or -1. */
  get doubt() {
    return this.song.state.doubts.findIndex(([start]) => start === this.selection?.[0]);
  }

  /** @param {number} index of a doubt that is still open */
  goToDoubt(index) {
    const { doubts, ranks } = this.song.state;
    this.lastDoubt = ranks.at(index) ?? -1;
    this.goTo(doubts.at(index));
  }

  /**
   * Go on from the doubt that was last gone to, which an edit may have closed since.
   * @param {number} direction
   */
  stepDoubt(direction) {
    const { ranks } = this.song.state;
    const next = ranks.findIndex((rank) => rank > this.lastDoubt);
    const previous = ranks.findLastIndex((rank) => rank < this.lastDoubt);
    this.goToDoubt(direction > 0 ? Math.max(next, 0) : previous);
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

// The engraved score beside the roll. It follows each edit, and marks the cursor's bar.

import { Follower } from "./follower.js";
import { ask } from "./song.js";

/** @import { Song } from "./song.js" */

const LONG = 900; // seconds: engraving a longer song takes so long that its score starts hidden

export class Sheet {
  /**
   * @param {Song} song
   * @param {() => void} onChange
   * @param {(message: string) => void} say
   */
  constructor(song, onChange, say) {
    this.song = song;
    this.follower = new Follower(song, () => this.fetch(), onChange, say);
    this.panel = /** @type {HTMLElement} */ (document.getElementById("sheet"));
    this.image = /** @type {HTMLImageElement} */ (document.getElementById("score"));
    /** @type {[time: number, number: number][]} */
    this.bars = [];
    /** @type {[left: number, top: number, width: number, height: number][]} in shares of it */
    this.boxes = [];
    this.mark = /** @type {HTMLElement} */ (document.getElementById("mark"));
    this.shownBar = -1;
    this.image.addEventListener("load", onChange);
    this.panel.hidden = song.facts.end - song.facts.start > LONG;
  }

  update() {
    if (!this.panel.hidden) this.follower.update();
  }

  async fetch() {
    const { svg, bars, boxes } = await (await ask("score")).json();
    Object.assign(this, { bars, boxes, shownBar: -1 });
    this.image.src = `data:image/svg+xml;charset=utf-8,${encodeURIComponent(svg)}`;
  }

  /** The bars as the score numbers them; without a score, counted from the song's start. */
  get numbered() {
    if (!this.panel.hidden || this.follower.isCurrent) return this.bars;
    const downbeats = this.song.state.beats.filter(([, number]) => number === 1);
    return downbeats.map(([time], index) => [time, index + 1]);
  }

  /** @param {number} time */
  barAt(time) {
    return (this.numbered.findLast(([start]) => start <= time) ?? this.numbered[0])?.[1] ?? 1;
  }

  /**
   * Mark the bar of the cursor, and keep the bar of another time in sight. The user may scroll
   * away until that bar changes.
   * @param {number} cursor
   * @param {number} time
   */
  follow(cursor, time) {
    const [marked, shown] = [cursor, time].map((t) =>
      this.bars.findLastIndex(([start]) => start <= t),
    );
    this.mark.hidden = !this.boxes[marked];
    if (this.boxes[marked]) {
      const [left, top, width, height] = this.boxes[marked].map((share) => `${100 * share}%`);
      Object.assign(this.mark.style, { left, top, width, height });
    }
    if (shown === this.shownBar || !this.image.clientHeight || !this.image.complete) return;
    this.shownBar = shown;
    const y = (this.boxes[shown]?.[1] ?? 0) * this.image.clientHeight;
    const { scrollTop, clientHeight } = this.panel;
    if (y < scrollTop + 40 || y > scrollTop + 0.75 * clientHeight) {
      this.panel.scrollTo({ top: y - clientHeight / 3, behavior: "smooth" });
    }
  }

  /**
   * Return the time of the bar that is clicked, if any.
   * @param {MouseEvent} event
   */
  timeAt({ offsetX, offsetY }) {
    const [x, y] = [offsetX / this.image.clientWidth, offsetY / this.image.clientHeight];
    const bar = this.boxes.findIndex(
      ([left, top, width, height]) =>
        x >= left && x < left + width && Math.abs(y - top - height / 2) < height,
    );
    return this.bars[bar]?.[0];
  }
}

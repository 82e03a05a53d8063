// The engraved score beside the roll. It follows each edit, and scrolls along with the view.

import { ask } from "./song.js";

/** @import { Song } from "./song.js" */

export class Sheet {
  /**
   * @param {Song} song
   * @param {() => void} onChange
   * @param {(message: string) => void} say
   */
  constructor(song, onChange, say) {
    this.song = song;
    this.onChange = onChange;
    this.say = say;
    this.panel = /** @type {HTMLElement} */ (document.getElementById("sheet"));
    this.image = /** @type {HTMLImageElement} */ (document.getElementById("score"));
    /** @type {[time: number, number: number][]} */
    this.bars = [];
    this.revision = -1;
    this.busy = false;
    this.shownBar = -1;
  }

  /** Fetch the score if it is out of date. While one is on its way, further edits only wait. */
  async update() {
    if (this.busy || this.revision >= this.song.state.revision) return;
    this.busy = true;
    const wanted = this.song.state.revision;
    try {
      const { svg, bars } = await (await ask("score")).json();
      this.bars = bars;
      this.image.src = `data:image/svg+xml;charset=utf-8,${encodeURIComponent(svg)}`;
    } catch (error) {
      this.say(/** @type {Error} */ (error).message);
    }
    [this.revision, this.busy] = [wanted, false];
    this.onChange();
  }

  /**
   * Keep the bar at this time roughly in sight, unless the user has scrolled since it changed.
   * @param {number} time
   */
  follow(time) {
    const bar = this.bars.findLastIndex(([start]) => start <= time);
    if (bar === this.shownBar || !this.image.clientHeight) return;
    this.shownBar = bar;
    const y = (bar / this.bars.length) * this.image.clientHeight;
    this.panel.scrollTo({ top: y - this.panel.clientHeight / 2, behavior: "smooth" });
  }
}

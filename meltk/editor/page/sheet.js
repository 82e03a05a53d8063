// The engraved score beside the roll. It follows each edit, and scrolls along with the view.

import { ask } from "./song.js";

/** @import { Song } from "./song.js" */

const LONG = 900; // seconds: engraving a longer song takes so long that its score starts hidden
const SETTLE = 250; // milliseconds without an edit before the score is engraved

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
    this.panel.hidden = song.facts.end - song.facts.start > LONG;
  }

  /** Fetch the score if it is out of date. While one is on its way, further edits only wait. */
  async update() {
    if (this.busy || this.panel.hidden || this.revision >= this.song.state.revision) return;
    this.busy = true;
    let wanted;
    do {
      wanted = this.song.state.revision;
      if (this.revision >= 0) await new Promise((done) => setTimeout(done, SETTLE));
    } while (wanted !== this.song.state.revision);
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

  /** The bars as the score numbers them; without a score, counted from the song's start. */
  get numbered() {
    if (!this.panel.hidden || this.revision === this.song.state.revision) return this.bars;
    const downbeats = this.song.state.beats.filter(([, number]) => number === 1);
    return downbeats.map(([time], index) => [time, index + 1]);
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

// What takes the server too long to send with each edit is fetched once the edits have paused.

/** @import { Song } from "./song.js" */

const SETTLE = 250; // milliseconds without an edit

export class Follower {
  /**
   * @param {Song} song
   * @param {() => Promise<void>} fetch
   * @param {() => void} onChange
   * @param {(message: string) => void} say
   */
  constructor(song, fetch, onChange, say) {
    this.song = song;
    this.fetch = fetch;
    this.onChange = onChange;
    this.say = say;
    this.revision = -1; // of the song, at the last fetch
    this.busy = false;
  }

  get isCurrent() {
    return this.revision >= this.song.state.revision;
  }

  /** Fetch if out of date. While an answer is on its way, further edits only wait. */
  async update() {
    if (this.busy || this.isCurrent) return;
    this.busy = true;
    let wanted;
    do {
      wanted = this.song.state.revision;
      if (this.revision >= 0) await new Promise((done) => setTimeout(done, SETTLE));
    } while (wanted !== this.song.state.revision);
    await this.fetch().catch((error) => this.say(error.message));
    [this.revision, this.busy] = [wanted, false];
    this.onChange();
  }
}

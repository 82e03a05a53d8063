// The page's copy of the song. Every correction is made by the server, which sends what changed.

/** @typedef {[onset: number, offset: number, midi: number]} Note */
/** @typedef {[start: number, end: number]} Span */
/** @typedef {[start: number, end: number, text: string]} Syllable */
/** @typedef {[syllables: Syllable[], opens: string, heading: string, timing: string]} Word */
/** @typedef {[start: number, end: number, letter: string, name: string]} Section */
/**
 * @typedef {object} Change
 * @property {number} revision
 * @property {number} first the frame at which `cents` begins
 * @property {number[]} cents on the MIDI scale; negative where unvoiced
 * @property {Note[]} notes
 * @property {[time: number, number: number][]} beats
 * @property {boolean} steady
 * @property {number} tempo
 * @property {string} metre
 * @property {[from: number, metre: string][]} metres
 * @property {[start: number, end: number, symbol: string][]} chords
 * @property {Word[]} words
 * @property {Section[]} [sections] left out where they have to be found
 * @property {string} key the song's, such as F#m
 * @property {[from: number, key: string][]} keys
 * @property {boolean} flats
 * @property {Record<string, string | number | boolean | null>} score the settings of the score
 * @property {Span[]} doubts the worst first
 * @property {number[]} ranks each doubt's place among all that there were
 * @property {Record<string, any> | null} [edit] what was made or undone; null if it changed nothing
 * @property {number} done
 * @property {number} undone
 */
/**
 * @typedef {object} Facts
 * @property {string} title
 * @property {number} start
 * @property {number} end
 * @property {number} hop
 * @property {number} lines
 * @property {string[]} clefs
 * @property {string[]} pages
 * @property {string[]} instruments
 * @property {Record<"lowest"|"semitones"|"rows"|"columns"|"step"|"levels", number>} tiles
 */

export const STOPPED = "meltk-edit has stopped. Start it again on this song to go on.";
const SHARPS = "C C♯ D D♯ E F F♯ G G♯ A A♯ B".split(" ");
const FLATS = "C D♭ D E♭ E F G♭ G A♭ A B♭ B".split(" ");

/** @param {number} midi */
export const hertz = (midi) => 440 * 2 ** ((midi - 69) / 12);

/**
 * @param {string} path
 * @param {object} [body] makes it a POST
 */
export async function ask(path, body) {
  const options = body ? { method: "POST", body: JSON.stringify(body) } : {};
  const response = await fetch(path, options).catch(() => {
    throw new Error(STOPPED);
  });
  if (response.ok) return response;
  const refusal = await response.json().catch(() => ({ error: response.statusText }));
  throw new Error(refusal.error[0].toUpperCase() + refusal.error.slice(1));
}

export class Song {
  static async load() {
    return new Song(await (await ask("song")).json());
  }

  /** @param {Facts & Change} whole */
  constructor(whole) {
    /** @type {Facts} */
    this.facts = whole;
    /** @type {Change} */
    this.state = whole;
    this.cents = Int16Array.from(whole.cents);
    this.sections = whole.sections ?? [];
  }

  /**
   * @param {"edit" | "undo" | "redo"} action
   * @param {object} [edit]
   * @returns {Promise<Change>}
   */
  async change(action, edit = {}) {
    /** @type {Change} */
    const change = await (await ask(action, edit)).json();
    const missed = change.revision !== this.state.revision + Number(change.edit !== null);
    await (missed ? this.reload() : this.take(change)); // another tab may have edited
    return change;
  }

  async reload() {
    this.take(await (await ask("song")).json());
  }

  /** @param {Change} state */
  take(state) {
    this.state = state;
    this.cents.set(state.cents, state.first);
    this.sections = state.sections ?? this.sections;
  }

  async fetchSections() {
    if (this.state.sections) return;
    const { sections, revision } = await (await ask("sections")).json();
    if (revision === this.state.revision) this.sections = sections;
  }

  /** @param {number} frame */
  time(frame) {
    return this.facts.start + frame * this.facts.hop;
  }

  /** @param {number} time */
  frame(time) {
    const frame = Math.round((time - this.facts.start) / this.facts.hop);
    return Math.max(0, Math.min(frame, this.cents.length - 1));
  }

  /** @param {Span} span */
  notesIn([start, end]) {
    return this.state.notes.filter(
      ([onset, offset]) => offset > start + 1e-3 && onset < end - 1e-3,
    );
  }

  /**
   * Return the time of the nearest beat.
   * @param {number} time
   */
  beatNear(time) {
    const times = this.state.beats.map(([beat]) => beat);
    return times.reduce((a, b) => (Math.abs(b - time) < Math.abs(a - time) ? b : a));
  }

  /** @param {number} time */
  chordAt(time) {
    return this.state.chords.find(([start, end]) => start <= time && time < end);
  }

  /** @param {number} midi */
  name(midi) {
    return (this.state.flats ? FLATS : SHARPS)[midi % 12] + (Math.floor(midi / 12) - 1);
  }
}

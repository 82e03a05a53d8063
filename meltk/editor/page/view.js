// Which part of the song is in sight, and the way between it and the canvas.

/** @import { Song, Span } from "./song.js" */

export const AXIS = 52; // pixels for the keyboard
// The lower edges of the strips above the roll: for time, beats, chords, sections and words.
export const [RULER, BEATS, CHORDS, SECTIONS, TOP] = [26, 44, 68, 88, 112];

/**
 * @param {number} value
 * @param {number} least
 * @param {number} most
 */
export const clamp = (value, least, most) => Math.max(least, Math.min(value, most));

export class View {
  /** @param {Song} song */
  constructor(song) {
    this.song = song;
    this.width = 1;
    this.height = 1;
    this.seconds = Math.min(10, song.facts.end - song.facts.start);
    this.start = Math.max(song.facts.start, (song.state.notes[0]?.[0] ?? 0) - 1);
    this.scrolledAt = -Infinity; // when the user last moved it, by `performance.now`
    this.low = 45;
    this.semitones = 36;
    this.fitPitch([song.facts.start, song.facts.end]);
  }

  get end() {
    return this.start + this.seconds;
  }

  /** @param {number} time */
  shows(time) {
    return time >= this.start && time <= this.end;
  }

  /**
   * Turn the page if a time is out of sight, or about to be.
   * @param {number} time
   */
  follow(time) {
    if (time < this.start || time > this.end - 0.04 * this.seconds) {
      this.scroll(time - 0.05 * this.seconds - this.start);
    }
  }

  /** @param {number} time */
  x(time) {
    return AXIS + ((time - this.start) / this.seconds) * (this.width - AXIS);
  }

  /** @param {number} midi */
  y(midi) {
    return this.height - ((midi - this.low) / this.semitones) * (this.height - TOP);
  }

  /** @param {number} x */
  time(x) {
    return this.start + ((x - AXIS) / (this.width - AXIS)) * this.seconds;
  }

  /** @param {number} y */
  midi(y) {
    return this.low + ((this.height - y) / (this.height - TOP)) * this.semitones;
  }

  /**
   * @param {number} seconds
   * @param {number} [semitones]
   */
  scroll(seconds, semitones = 0) {
    const { start, end, tiles } = this.song.facts;
    this.start = clamp(this.start + seconds, start, end - this.seconds);
    this.low = clamp(
      this.low + semitones,
      tiles.lowest,
      tiles.lowest + tiles.semitones - this.semitones,
    );
  }

  /**
   * @param {number} factor above 1 to see more
   * @param {number} anchor the time that stays in place
   */
  zoom(factor, anchor) {
    const whole = this.song.facts.end - this.song.facts.start;
    const seconds = Math.min(Math.max(this.seconds * factor, 0.5), whole);
    this.start = anchor - ((anchor - this.start) * seconds) / this.seconds;
    this.seconds = seconds;
    this.scroll(0);
  }

  /**
   * @param {number} factor
   * @param {number} anchor the MIDI note number that stays in place
   */
  zoomPitch(factor, anchor) {
    const semitones = clamp(this.semitones * factor, 8, this.song.facts.tiles.semitones);
    this.low = anchor - ((anchor - this.low) * semitones) / this.semitones;
    this.semitones = semitones;
    this.scroll(0);
  }

  /** @param {Span} span */
  fitPitch(span) {
    const pitches = this.song.notesIn(span).map((note) => note[2]);
    pitches.sort((a, b) => a - b);
    const [low, high] = [0.02, 0.98].map(
      (share) => pitches[Math.floor(share * pitches.length)] ?? 62,
    );
    this.semitones = clamp(high - low + 14, 28, this.song.facts.tiles.semitones);
    this.low = (low + high - this.semitones) / 2;
    this.scroll(0);
  }

  /**
   * Bring a stretch and its notes into sight, if they are not.
   * @param {Span} span
   */
  reveal(span) {
    if (span[1] < this.start || span[0] > this.end - 0.05 * this.seconds) {
      this.scroll(span[0] - 0.3 * this.seconds - this.start);
    }
    const pitches = this.song.notesIn(span).map((note) => note[2]);
    const above = Math.max(...pitches) + 2 - this.low - this.semitones;
    this.scroll(0, Math.min(Math.max(above, 0), Math.min(...pitches) - 2 - this.low));
  }
}

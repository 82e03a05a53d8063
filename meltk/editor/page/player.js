// Playback: the song or a stem through an audio element, which slows it at the same pitch, and the
// melody and the metronome through oscillators that follow the element's clock.

import { ask, hertz } from "./song.js";

/** @import { Song, Span } from "./song.js" */

const AHEAD = 0.12; // seconds of the tone that are planned
const VOLUME = 0.22;
const DETACHED = 0.03; // seconds of silence at the end of a note, so that a repeated one is heard

export class Player {
  /**
   * @param {Song} song
   * @param {() => void} onChange
   * @param {(message: string) => void} say
   */
  constructor(song, onChange, say) {
    this.song = song;
    this.onChange = onChange;
    this.say = say;
    /** @type {"song" | "lead" | "backing" | "both" | "tone"} */
    this.source = "both";
    this.file = "song.wav"; // the one that the audio element has
    this.stems = { revision: -1, version: 0, awaited: false }; // for which state of the song
    this.asNotes = false;
    this.metronome = false;
    this.clicked = -1; // the latest beat that the metronome has planned
    /** @type {Span | null} */
    this.loop = null;
    /** @type {{context: AudioContext, pitch: AudioParam, gain: AudioParam} | null} */
    this.tone = null;
    this.audio = document.body.appendChild(new Audio(this.file));
    this.audio.preservesPitch = true;
    for (const event of ["play", "pause", "seeked"]) this.audio.addEventListener(event, onChange);
    this.audio.addEventListener("ended", () => this.loop && this.toggle());
    setInterval(() => this.follow(), 20);
  }

  get playing() {
    return !this.audio.paused;
  }

  get time() {
    return this.song.facts.start + this.audio.currentTime;
  }

  set time(time) {
    this.clicked = -1;
    this.audio.currentTime = Math.max(time - this.song.facts.start, 0);
    this.onChange();
  }

  /** @param {number} rate */
  set speed(rate) {
    this.audio.playbackRate = this.audio.defaultPlaybackRate = rate; // which outlasts a new file
  }

  async toggle() {
    if (this.playing) return this.audio.pause();
    this.tone ??= makeTone(); // browsers allow sound only after a gesture
    if (this.loop && (this.time < this.loop[0] || this.time >= this.loop[1] - 0.01)) {
      this.time = this.loop[0];
    }
    await this.audio.play().catch(() => {}); // it was paused again before it began
  }

  /** Give the audio element the file that is wanted, once the server has it. */
  chooseFile() {
    const { stems, source, audio } = this;
    const isStem = source === "lead" || source === "backing";
    if (isStem && stems.revision !== this.song.state.revision) {
      if (!stems.awaited) this.separate();
      return;
    }
    const file = isStem ? `${source}.wav?${stems.version}` : "song.wav";
    if (file === this.file) return;
    const { currentTime, paused } = audio;
    audio.src = this.file = file;
    audio.currentTime = currentTime;
    if (!paused) audio.play().catch(() => {});
  }

  async separate() {
    const { revision } = this.song.state;
    this.stems.awaited = true;
    if (!this.stems.version) this.say("Separating the lead from the backing…");
    try {
      const { version } = await (await ask("stems", {})).json();
      this.stems = { revision, version, awaited: false };
    } catch (error) {
      this.say(/** @type {Error} */ (error).message);
      this.source = "song";
      this.stems.awaited = false;
    }
    this.onChange();
  }

  /** Keep to the loop, and plan the next moment of the tone. */
  follow() {
    if (this.playing && this.loop && this.time >= this.loop[1]) this.time = this.loop[0];
    this.chooseFile();
    this.audio.volume = { song: 1, lead: 1, backing: 1, both: 0.6, tone: 0 }[this.source];
    if (!this.tone) return;
    const { context, pitch, gain } = this.tone;
    const now = context.currentTime;
    pitch.cancelScheduledValues(now);
    gain.cancelScheduledValues(now);
    if (this.playing && this.metronome) this.planClicks(context);
    if (!this.playing || !["both", "tone"].includes(this.source)) {
      gain.setTargetAtTime(0, now, 0.005);
      return;
    }
    for (let ahead = 0; ahead < AHEAD; ahead += 0.01) {
      const cents = this.centsAt(this.time + ahead * this.audio.playbackRate);
      if (cents) pitch.setTargetAtTime(hertz(Math.abs(cents) / 100), now + ahead, 0.004);
      gain.setTargetAtTime(cents > 0 ? VOLUME : 0, now + ahead, 0.005);
    }
  }

  /** @param {number} time */
  centsAt(time) {
    if (!this.asNotes) return this.song.cents[this.song.frame(time)];
    const note = this.song.state.notes.find(([, offset]) => time < offset - DETACHED);
    return note && note[0] <= time ? 100 * note[2] : 0;
  }

  /** @param {AudioContext} context */
  planClicks(context) {
    for (const [time, number] of this.song.state.beats) {
      const ahead = (time - this.time) / this.audio.playbackRate;
      if (time <= this.clicked || ahead < -0.03 || ahead > AHEAD) continue;
      this.clicked = time;
      const when = context.currentTime + Math.max(ahead, 0);
      const click = new OscillatorNode(context, { frequency: number === 1 ? 1760 : 1175 });
      const volume = new GainNode(context, { gain: 2 * VOLUME });
      volume.gain.setTargetAtTime(0, when, 0.012);
      click.connect(volume).connect(context.destination);
      click.start(when);
      click.stop(when + 0.1);
    }
  }
}

function makeTone() {
  const context = new AudioContext();
  const periodicWave = new PeriodicWave(context, { imag: [0, 1, 0.35, 0.15] });
  const oscillator = new OscillatorNode(context, { periodicWave });
  const volume = new GainNode(context, { gain: 0 });
  oscillator.connect(volume).connect(context.destination);
  oscillator.start();
  return { context, pitch: oscillator.frequency, gain: volume.gain };
}

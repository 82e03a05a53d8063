// The spectrogram or the salience, fetched in tiles at the level of detail that the view needs.

import { ask } from "./song.js";
import { clamp } from "./view.js";

/** @import { View } from "./view.js" */

const KEPT = 160; // tiles
const AT_ONCE = 2; // requests, so that an edit never waits behind pictures

export class Tiles {
  /**
   * @param {View} view
   * @param {() => void} onArrival
   */
  constructor(view, onArrival) {
    this.view = view;
    this.onArrival = onArrival;
    /** @type {"spectrogram" | "salience"} */
    this.kind = "spectrogram";
    /** @type {Map<string, ImageBitmap | null>} null while it is on its way */
    this.cache = new Map();
    this.pending = 0;
  }

  /**
   * Paint the picture in black, with its strength as the opacity.
   * @param {CanvasRenderingContext2D} context
   */
  paint(context) {
    const { view } = this;
    const { step, levels } = view.song.facts.tiles;
    const level = clamp(Math.ceil(Math.log2(view.seconds / view.width / step)), 0, levels - 1);
    for (const index of this.indices(level, view.start, view.end)) {
      if (this.show(context, level, index, level)) continue;
      this.fetch(level, index);
      // Until it comes, a part of a coarser tile stands in.
      for (let coarser = level + 1; coarser < levels; coarser++) {
        if (this.show(context, level, index, coarser)) break;
      }
    }
  }

  /**
   * @param {number} level
   * @param {number} start
   * @param {number} end
   */
  indices(level, start, end) {
    const { facts } = this.view.song;
    const seconds = facts.tiles.step * facts.tiles.columns * 2 ** level;
    const [first, last] = [start, end].map((t) =>
      Math.floor(Math.max(t - facts.start, 0) / seconds),
    );
    return Array.from({ length: last - first + 1 }, (_, i) => first + i);
  }

  /**
   * @param {CanvasRenderingContext2D} context
   * @param {number} level
   * @param {number} index
   * @param {number} source the level to take it from
   */
  show(context, level, index, source) {
    const { view } = this;
    const { start, tiles } = view.song.facts;
    const parts = 2 ** (source - level);
    const bitmap = this.cache.get(`${this.kind}/${source}/${Math.floor(index / parts)}`);
    if (!bitmap) return false;
    const seconds = tiles.step * tiles.columns * 2 ** level;
    const [left, right] = [index, index + 1].map((i) => Math.round(view.x(start + i * seconds)));
    const [top, bottom] = [view.y(tiles.lowest + tiles.semitones), view.y(tiles.lowest)];
    const width = tiles.columns / parts;
    const from = (index % parts) * width;
    context.drawImage(bitmap, from, 0, width, tiles.rows, left, top, right - left, bottom - top);
    return true;
  }

  /**
   * @param {number} level
   * @param {number} index
   */
  async fetch(level, index) {
    const name = `${this.kind}/${level}/${index}`;
    if (this.cache.has(name) || this.pending >= AT_ONCE) return;
    this.cache.set(name, null);
    this.pending++;
    try {
      const bytes = new Uint8Array(await (await ask(`tiles/${name}`)).arrayBuffer());
      const { columns, rows } = this.view.song.facts.tiles;
      const image = new ImageData(columns, rows);
      for (let i = 0; i < bytes.length; i++) image.data[4 * i + 3] = bytes[i] ** 2 / 255;
      this.cache.set(name, await createImageBitmap(image));
      for (const old of [...this.cache.keys()].slice(0, -KEPT)) this.cache.delete(old);
    } catch {
      return; // the next edit says that the server has gone
    } finally {
      this.pending--;
    }
    this.onArrival();
  }
}

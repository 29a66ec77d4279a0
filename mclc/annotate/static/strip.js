// Crops along a track, in which a slip stands out: one row below the timeline, or a sheet of hundreds.

import * as api from "./api.js";
import { fitToScreen, KIND_COLOURS } from "./marks.js";

const SMALLEST = 30; // CSS pixels a crop

export class Strip {
  #wanted = "";
  #crops = [];
  #sightings = [];
  #columns = 1;
  #side = 1;
  #isFetching = false;
  #now = 0;
  #sampled = {};

  constructor(canvas, clip, { isSheet, onSeek }) {
    Object.assign(this, { canvas, clip, isSheet });
    canvas.addEventListener("click", ({ offsetX, offsetY }) => {
      const [column, row] = [offsetX, offsetY].map((at) => Math.floor((at * devicePixelRatio) / this.#side));
      const sighting = column < this.#columns && this.#sightings[row * this.#columns + column];
      if (sighting) onSeek(sighting[0]);
    });
  }

  async draw(now) {
    const { clip, canvas } = this, all = clip.shown, { clientWidth: width, clientHeight: height } = canvas;
    let side = this.isSheet ? 84 : height;
    const room = () => Math.floor(width / side) * Math.floor(height / side);
    while (this.isSheet && side > SMALLEST && room() < all.length) side--;
    if (this.#sampled.all !== all || this.#sampled.room !== room()) this.#sampled = { all, room: room(), sightings: sample(all, room()) };
    const { sightings } = this.#sampled, query = { id: clip.editor.folder.frames[clip.group.start], track: clip.asked ? "" : clip.track };
    const wanted = JSON.stringify([query, side, width, sightings, !clip.asked && clip.timeline?.request]);
    this.#now = now;
    this.#paint(now);
    if (wanted === this.#wanted || this.#isFetching) return; // crops cost seeks, so requests must not pile up
    [this.#wanted, this.#isFetching] = [wanted, true];
    try {
      const crops = sightings.length ? await api.pictures("crops", query, { places: sightings }) : [];
      [this.#crops, this.#sightings] = [crops.map(asCanvas), sightings];
      [this.#side, this.#columns] = [Math.floor(side * devicePixelRatio), Math.floor(width / side)];
    } finally {
      this.#isFetching = false;
    }
    if (clip.group && !canvas.hidden) await this.draw(this.#now);
  }

  #paint(now) {
    const pen = fitToScreen(this.canvas), side = this.#side, gap = 2 * devicePixelRatio;
    const current = this.#sightings.findLastIndex(([number]) => number <= now);
    Object.assign(pen, { imageSmoothingEnabled: false, lineWidth: gap, fillStyle: "#9aa1ad", font: `${6 * gap}px sans-serif` });
    if (!this.#crops.length) pen.fillText("Crops along the chosen track appear here.", 0, 12 * gap);
    this.#crops.forEach((crop, i) => {
      const square = [(i % this.#columns) * side + gap / 2, Math.floor(i / this.#columns) * side + gap / 2, side - gap, side - gap];
      const kind = this.#sightings[i][3];
      pen.drawImage(crop, ...square);
      pen.strokeStyle = i === current ? "#fff" : KIND_COLOURS[kind];
      if (i === current || ["key", "doubtful"].includes(kind)) pen.strokeRect(...square);
    });
  }
}

// One from each equal part, and a doubtful one or a key frame if that part has any.
function sample(sightings, count) {
  if (sightings.length <= count) return sightings;
  return Array.from({ length: count }, (_, i) => {
    const part = sightings.slice(...[i, i + 1].map((end) => Math.floor((end * sightings.length) / count)));
    return part.find((each) => each[3] === "doubtful") ?? part.find((each) => each[3] === "key") ?? part[0];
  });
}

export function asCanvas({ values, width, height }) {
  const canvas = new OffscreenCanvas(width, height), image = new ImageData(width, height);
  values.forEach((grey, i) => image.data.set([grey, grey, grey, 255], 4 * i));
  canvas.getContext("2d").putImageData(image, 0, 0);
  return canvas;
}

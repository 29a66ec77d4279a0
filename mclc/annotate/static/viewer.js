// Draws a frame and its marks. All geometry is in device pixels, so that what is drawn is what is hit.

import { drawMarks, PROPOSAL } from "./marks.js";

const MAGNIFIED = 21; // frame pixels across the magnifier

export class Viewer {
  frame = null;
  marks = { targets: [], proposals: [] };
  pointer = null;
  scale = 1;
  left = 0;
  top = 0;
  fitted = true;
  localContrast = false;

  constructor(canvas, magnifier) {
    Object.assign(this, { canvas, magnifier, picture: document.createElement("canvas") });
    new ResizeObserver(() => this.resize()).observe(canvas);
    window.addEventListener("resize", () => this.resize());
  }

  resize() {
    const { width, height } = this.canvas.getBoundingClientRect();
    this.canvas.width = Math.round(width * devicePixelRatio);
    this.canvas.height = Math.round(height * devicePixelRatio);
    if (this.fitted) this.fit();
    this.drawNow(); // resizing has wiped the canvas
  }

  // Frames of one size keep the view, so that a target can be followed through a sequence.
  show(frame) {
    const sameSize = frame && this.frame?.width === frame.width && this.frame.height === frame.height;
    this.frame = frame;
    if (frame && !sameSize) Object.assign(this.picture, { width: frame.width, height: frame.height });
    this.paint();
    sameSize ? this.draw() : this.fit();
  }

  // Tints what is ignored in every frame.
  showRegion(mask) {
    if (mask === this.region?.mask) return;
    const canvas = mask && new OffscreenCanvas(mask.width, mask.height), image = mask && new ImageData(mask.width, mask.height);
    mask?.values.forEach((isIgnored, i) => isIgnored && image.data.set([150, 60, 200, 90], 4 * i));
    canvas?.getContext("2d").putImageData(image, 0, 0);
    this.region = { mask, canvas };
  }

  fit() {
    this.fitted = true;
    if (!this.frame) return this.draw();
    const scale = Math.min(this.canvas.width / this.frame.width, this.canvas.height / this.frame.height);
    this.centreOn(this.frame.width / 2, this.frame.height / 2, scale >= 3 ? Math.floor(scale) : scale);
    this.fitted = true;
  }

  centreOn(x, y, scale = this.scale) {
    this.place(this.canvas.width / 2 - x * scale, this.canvas.height / 2 - y * scale, scale);
  }

  zoom(factor, at = this.pointer ?? { u: this.canvas.width / 2, v: this.canvas.height / 2 }) {
    const scale = Math.min(Math.max(this.scale * factor, 0.02), 128), ratio = scale / this.scale;
    this.place(at.u - (at.u - this.left) * ratio, at.v - (at.v - this.top) * ratio, scale);
  }

  place(left, top, scale = this.scale) {
    Object.assign(this, { left, top, scale, fitted: false });
    clearTimeout(this.settling);
    if (this.localContrast) this.settling = setTimeout(() => (this.paint(), this.draw()), 80);
    this.draw();
  }

  // A pointer event's place on the canvas.
  locate(event) {
    const box = this.canvas.getBoundingClientRect();
    return {
      u: ((event.clientX - box.left) * this.canvas.width) / box.width,
      v: ((event.clientY - box.top) * this.canvas.height) / box.height,
    };
  }

  pixelAt({ u, v }) {
    return { x: Math.floor((u - this.left) / this.scale), y: Math.floor((v - this.top) / this.scale) };
  }

  contains({ x, y }) {
    return Boolean(this.frame) && x >= 0 && y >= 0 && x < this.frame.width && y < this.frame.height;
  }

  valueAt({ x, y }) {
    return this.frame.values[y * this.frame.width + x];
  }

  rangeOf(from, to) {
    let low = Infinity, high = -Infinity;
    for (let y = Math.max(from.y, 0); y <= Math.min(to.y, this.frame.height - 1); y++)
      for (let x = Math.max(from.x, 0); x <= Math.min(to.x, this.frame.width - 1); x++) {
        const value = this.frame.values[y * this.frame.width + x];
        low = Math.min(low, value);
        high = Math.max(high, value);
      }
    return low < high ? [low, high] : this.frame.range;
  }

  paint() {
    if (!this.frame) return;
    const corners = [{ u: 0, v: 0 }, { u: this.canvas.width, v: this.canvas.height }].map((at) => this.pixelAt(at));
    const [low, high] = this.localContrast ? this.rangeOf(...corners) : this.frame.range;
    const { values, width, height } = this.frame, image = new ImageData(width, height), gain = 255 / (high - low || 1);
    for (let i = 0, data = image.data; i < values.length; i++) {
      data[4 * i] = data[4 * i + 1] = data[4 * i + 2] = (values[i] - low) * gain;
      data[4 * i + 3] = 255;
    }
    this.picture.getContext("2d").putImageData(image, 0, 0);
  }

  // One click asks several times, and only the last drawing before a screen refresh would be seen.
  draw() {
    cancelAnimationFrame(this.pending);
    this.pending = requestAnimationFrame(() => this.drawNow());
  }

  drawNow() {
    cancelAnimationFrame(this.pending);
    const pen = this.canvas.getContext("2d");
    pen.clearRect(0, 0, this.canvas.width, this.canvas.height);
    if (this.frame) {
      pen.imageSmoothingEnabled = this.scale < 1; // shrinking without it would drop small targets
      pen.imageSmoothingQuality = "high";
      for (const layer of [this.picture, this.region?.canvas].filter(Boolean))
        pen.drawImage(layer, this.left, this.top, this.frame.width * this.scale, this.frame.height * this.scale);
      drawMarks(pen, this, this.marks);
    }
    this.drawMagnifier();
  }

  // It has a contrast stretch of its own, which brings out a dim target.
  drawMagnifier() {
    const centre = this.pointer && this.pixelAt(this.pointer), lens = this.magnifier;
    lens.hidden = !centre || this.marks.lensHidden || !this.contains(centre);
    if (lens.hidden) return;
    const side = lens.offsetWidth, scale = Math.round((side * devicePixelRatio) / MAGNIFIED), half = MAGNIFIED >> 1;
    const beside = (at, room) => `${(at + 28 + side < room ? at + 28 : at - 28 - side).toFixed()}px`;
    lens.style.left = beside(this.pointer.u / devicePixelRatio, this.canvas.clientWidth);
    lens.style.top = beside(this.pointer.v / devicePixelRatio, this.canvas.clientHeight);
    lens.width = lens.height = scale * MAGNIFIED;
    const from = { x: centre.x - half, y: centre.y - half }, pen = lens.getContext("2d");
    const [low, high] = this.rangeOf(from, { x: centre.x + half, y: centre.y + half });
    for (let y = 0; y < MAGNIFIED; y++)
      for (let x = 0; x < MAGNIFIED; x++) {
        const at = { x: from.x + x, y: from.y + y };
        const grey = this.contains(at) ? (255 * (this.valueAt(at) - low)) / (high - low || 1) : 0;
        pen.fillStyle = `rgb(${grey} ${grey} ${grey})`;
        pen.fillRect(x * scale, y * scale, scale, scale);
      }
    drawMarks(pen, { scale, left: -from.x * scale, top: -from.y * scale }, { ...this.marks, proposals: [] });
    pen.strokeStyle = PROPOSAL;
    pen.strokeRect(half * scale, half * scale, scale, scale);
  }
}

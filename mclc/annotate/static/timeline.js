// The bar below a clip: which frames are clicked, carried, doubtful and complete. Dragging scrubs, or chooses a range.

import { fitToScreen, KIND_COLOURS, PROPOSAL } from "./marks.js";

const COLOURS = { c: KIND_COLOURS.yes, d: KIND_COLOURS.doubtful, k: KIND_COLOURS.key }; // the later are drawn on top
const COMPLETE = "#4cc38a";

export class Timeline {
  constructor(canvas, clip, { onSeek, onRange }) {
    Object.assign(this, { canvas, clip });
    let anchor = null;
    const move = (event) => {
      const share = (event.clientX - canvas.getBoundingClientRect().left) / canvas.clientWidth;
      const number = Math.min(Math.max(Math.floor(share * clip.group.length), 0), clip.group.length - 1);
      if (event.type === "pointerdown") anchor = event.shiftKey ? number : null;
      if (anchor === null) onSeek(number);
      else onRange({ from: Math.min(anchor, number), to: Math.max(anchor, number) });
    };
    canvas.addEventListener("pointerdown", (event) => {
      canvas.setPointerCapture(event.pointerId);
      move(event);
    });
    canvas.addEventListener("pointermove", (event) => event.buttons && move(event));
  }

  draw(now) {
    const { canvas, clip } = this, pen = fitToScreen(canvas), { width, height } = canvas, step = width / clip.group.length;
    const bar = (colour, from, to, top, bottom, least = 1) => {
      pen.fillStyle = colour;
      pen.fillRect(from * step, top * height, Math.max((to + 1 - from) * step, least * devicePixelRatio), (bottom - top) * height);
    };
    const runs = (letters, letter) => [...letters.matchAll(new RegExp(`${letter}+`, "g"))].map((run) => [run.index, run.index + run[0].length - 1]);
    bar("#2a2d35", 0, clip.group.length - 1, 0, 1);
    if (clip.timeline) {
      for (const [kind, colour] of Object.entries(COLOURS))
        for (const run of runs(clip.timeline.kinds, kind)) bar(colour, ...run, 0.2, 0.75, 2);
      for (const run of runs(clip.timeline.complete, "1")) bar(COMPLETE, ...run, 0.8, 1);
    }
    for (const track of clip.proposed) bar(PROPOSAL, track[0][0], track.at(-1)[0], 0, 0.15, 2);
    if (clip.range) bar("#ffffff40", clip.range.from, clip.range.to, 0, 1);
    pen.fillStyle = "#fff";
    pen.fillRect((now + 0.5) * step - devicePixelRatio, 0, 2 * devicePixelRatio, height);
  }
}

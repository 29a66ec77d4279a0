// The bar below a clip: a lane for each track, and one for the complete frames. Dragging scrubs, or chooses a range.

import { fitToScreen, KIND_COLOURS, PROPOSAL } from "./marks.js";

const COMPLETE = "#4cc38a";
const LANE = 10, RIM = 5, MOST_LANES = 6; // CSS pixels. With more tracks, those that do not overlap share a lane

export class Timeline {
  constructor(canvas, clip, { onSeek, onRange }) {
    Object.assign(this, { canvas, clip });
    let anchor = null;
    const numberAt = (event) => {
      const share = (event.clientX - canvas.getBoundingClientRect().left) / canvas.clientWidth;
      return Math.min(Math.max(Math.floor(share * clip.group.length), 0), clip.group.length - 1);
    };
    const move = (number) => (anchor === null ? onSeek(number) : onRange({ from: Math.min(anchor, number), to: Math.max(anchor, number) }));
    canvas.addEventListener("pointerdown", (event) => {
      const number = numberAt(event), rows = this.#rows;
      const row = rows[Math.floor(((event.offsetY - RIM) / (canvas.clientHeight - 2 * RIM)) * rows.length)];
      const lane = row?.find(({ stretches }) => stretches[0][0] <= number && number <= stretches.at(-1)[1]);
      if (lane && !event.shiftKey) [clip.track, clip.editor.chosen] = [lane.track, null];
      anchor = event.shiftKey ? number : null;
      canvas.setPointerCapture(event.pointerId);
      move(number);
    });
    canvas.addEventListener("pointermove", (event) => event.buttons && move(numberAt(event)));
  }

  get #rows() {
    const { timeline } = this.clip;
    return timeline ? (timeline.rows ??= inRows(timeline.lanes)) : [];
  }

  draw(now) {
    const { canvas, clip } = this, rows = this.#rows, room = LANE * Math.min(Math.max(rows.length, 2), MOST_LANES);
    canvas.style.height = `${room + 2 * RIM}px`;
    const pen = fitToScreen(canvas), step = canvas.width / clip.group.length, last = clip.group.length - 1, lane = room / rows.length;
    const bar = (colour, from, to, top, height) => {
      pen.fillStyle = colour;
      pen.fillRect(from * step, top * devicePixelRatio, Math.max((to + 1 - from) * step, 2 * devicePixelRatio), height * devicePixelRatio);
    };
    bar("#2a2d35", 0, last, 0, room + 2 * RIM);
    rows.forEach((row, place) => {
      for (const { track, stretches } of row) {
        const top = RIM + place * lane;
        if (track === clip.track) bar("#ffffff70", stretches[0][0], stretches.at(-1)[1], top, lane);
        for (const wanted of ["yes", "doubtful", "key"]) // the later are drawn on top
          for (const [from, to, kind] of stretches) if (kind === wanted) bar(KIND_COLOURS[kind], from, to, top + 0.2 * lane, 0.6 * lane);
      }
    });
    for (const [from, to] of clip.timeline?.complete ?? []) bar(COMPLETE, from, to, RIM + room + 1, RIM);
    if (clip.asked) bar(PROPOSAL, clip.asked[0][0], clip.asked.at(-1)[0], 0, RIM - 1);
    if (clip.range) bar("#ffffff40", clip.range.from, clip.range.to, 0, room + 2 * RIM);
    pen.fillStyle = "#fff";
    pen.fillRect((now + 0.5) * step - devicePixelRatio, 0, 2 * devicePixelRatio, canvas.height);
  }
}

// Lanes come in the order in which they begin.
function inRows(lanes) {
  const rows = [];
  for (const lane of lanes) {
    const free = lanes.length > MOST_LANES && rows.find((row) => row.at(-1).stretches.at(-1)[1] < lane.stretches[0][0]);
    if (free) free.push(lane);
    else rows.push([lane]);
  }
  return rows;
}

// Plays a clip at its own rate. Frames come in batches, and one is always on its way.

import * as api from "./api.js";

const BATCH = 15, USUAL_RATE = 25;

export class Player {
  #stop = null;
  number = null; // of the frame on screen, while it plays

  // `show(frame, number, clicks)` draws one.
  constructor(clip, show) {
    Object.assign(this, { clip, show });
  }

  get isPlaying() {
    return this.#stop !== null;
  }

  // The frame that was last shown then opens for editing.
  pause() {
    if (!this.isPlaying) return;
    const { clip, number } = this;
    this.#stop.abort();
    this.#stop = this.number = null;
    clip.editor.inTurn(() => clip.open(number));
  }

  async play() {
    const { editor, group } = this.clip, { signal } = (this.#stop = new AbortController());
    const fetchFrom = async (number) => {
      if (number >= group.length) return [];
      const query = { id: editor.folder.frames[group.start + number], count: BATCH, view: editor.view };
      const [frames, clicks] = await Promise.all([api.pictures("film", query), api.json("clicks", query)]);
      return frames.map((frame, i) => [frame, clicks[i]]);
    };
    let next = this.clip.number < group.length - 1 ? this.clip.number + 1 : 0, coming = fetchFrom(next), due = 0;
    this.number = this.clip.number;
    try {
      for (let batch = await coming; batch.length; batch = await coming) {
        coming = fetchFrom(next + batch.length);
        due = Math.max(due, performance.now());
        for (const [frame, clicks] of batch) {
          await api.pause(due - performance.now());
          if (signal.aborted) return;
          this.show(frame, (this.number = next++), clicks);
          due += 1000 / (group.rate ?? USUAL_RATE);
        }
      }
    } catch (error) {
      editor.onError(error);
    }
    if (!signal.aborted) this.pause();
  }
}

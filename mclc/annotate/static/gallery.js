// All proposed tracks of the folder, the least sure first, to be named or rejected with one key each.

import * as api from "./api.js";
import { asCanvas } from "./strip.js";

const SPREAD = 8, IN_A_ROW = 24; // crops along the track, and consecutive ones that play as a loop
const SHOWN = 12; // tracks, from the current one on
const SMALLEST = 21, LARGEST = 200; // pixels of a crop

export class Gallery {
  #waiting = []; // the first is the one that a key acts on
  #answered = [];
  #searching = "";
  #visit = 0;

  constructor(editor, panel) {
    Object.assign(this, { editor, panel, list: panel.querySelector("ol"), note: panel.querySelector("[role=status]") });
    setInterval(() => this.isOpen && this.#waiting[0]?.play?.(), 70);
  }

  get isOpen() {
    return !this.panel.hidden;
  }

  // The clips are searched one after another, and their tracks can be answered meanwhile.
  async open() {
    const { folder } = this.editor, clips = folder.groups.filter(({ isClip }) => isClip), visit = ++this.#visit;
    [this.panel.hidden, this.#waiting, this.#answered] = [false, [], []];
    for (const [place, group] of clips.entries())
      for (let number = 0; number < group.length; ) {
        this.#searching = `searching clip ${place + 1} of ${clips.length}, at #${number}…`;
        this.#render();
        const id = folder.frames[group.start + number], answer = await api.json("gallery", { id }).catch(this.editor.onError);
        if (visit !== this.#visit) return;
        const [current, ...others] = this.#waiting, tracks = (answer?.found ?? []).map((track) => ({ ...track, id, group }));
        this.#waiting = [current, ...[...others, ...tracks].sort((a, b) => a.confidence - b.confidence)].filter(Boolean);
        number = answer?.reached ?? group.length;
      }
    this.#searching = "";
    this.#render();
  }

  close() {
    this.#visit++;
    this.panel.hidden = true;
  }

  name(name) {
    this.#answer("acceptance", name);
  }

  accept() {
    const name = this.#waiting[0]?.name;
    this.name(name === "unknown" ? "" : name);
  }

  reject() {
    this.#answer("rejection");
  }

  skip() {
    this.#waiting.push(...this.#waiting.splice(0, 1));
    this.#render();
  }

  undo() {
    this.editor.inTurn(async () => {
      if (!this.#answered.length) return;
      await this.editor.undo();
      this.#waiting.unshift(this.#answered.pop());
      this.#render();
    });
  }

  // The next track comes up at once. One that could not be saved comes back.
  #answer(what, name) {
    const [track] = this.#waiting;
    if (!track?.play) return; // its crops are not to be seen yet
    this.#waiting.shift();
    this.#render();
    this.editor.inTurn(async () => {
      try {
        await this.editor.perform(what, { sightings: track.sightings, name }, track.group.start + track.sightings[0][0]);
        this.#answered.push(track);
      } catch (error) {
        this.#waiting.push(track);
        throw error;
      } finally {
        this.#render();
      }
    });
  }

  #render() {
    const counts = `${this.#answered.length} answered, ${this.#waiting.length} to go`;
    this.note.textContent = [counts, this.#searching].filter(Boolean).join(" · ");
    this.list.replaceChildren(...this.#waiting.slice(0, SHOWN).map((track) => (track.card ??= this.#card(track))));
  }

  #card(track) {
    const { sightings, name, confidence, group } = track, made = (tag, fields) => Object.assign(document.createElement(tag), fields);
    const guess = made("b", { textContent: name === "unknown" ? name : `${name}? ${Math.round(100 * confidence)} %` });
    const where = made("small", { textContent: `${group.name} #${sightings[0][0]} to #${sightings.at(-1)[0]}` });
    const card = made("li"), caption = made("p");
    caption.append(guess, where);
    card.append(caption);
    this.#crops(track).then(({ spread, loop }) => {
      const canvases = [loop[0], ...spread].map((crop) => {
        const canvas = made("canvas", { width: crop.width, height: crop.height });
        canvas.getContext("2d").drawImage(crop, 0, 0);
        return canvas;
      });
      let step = 0;
      track.play = () => canvases[0].getContext("2d").drawImage(loop[++step % loop.length], 0, 0);
      card.prepend(...canvases);
    }, this.editor.onError);
    return card;
  }

  async #crops({ id, sightings }) {
    const sides = sightings.map(([, , , [x0, y0, x1, y1]]) => Math.max(x1 - x0, y1 - y0) + 1).sort((a, b) => a - b);
    const side = Math.min(Math.max(Math.round(2.2 * sides[sides.length >> 1]), SMALLEST), LARGEST);
    const count = Math.min(SPREAD, sightings.length), start = Math.max((sightings.length - IN_A_ROW) >> 1, 0);
    const spread = Array.from({ length: count }, (_, i) => sightings[Math.floor(((i + 0.5) * sightings.length) / count)]);
    const wanted = [...spread, ...sightings.slice(start, start + IN_A_ROW)];
    const crops = (await api.pictures("crops", { id }, { places: wanted, side })).map(asCanvas);
    return { spread: crops.slice(0, count), loop: crops.slice(count) };
  }
}

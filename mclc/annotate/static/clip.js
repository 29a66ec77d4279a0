// The open clip: its tracks, the chosen range, and the detector's questions. Frames go by their number in it.

import * as api from "./api.js";

const POLL = 250; // milliseconds, while a click is followed
const NEARBY = 300; // frames either way, in which a rejected proposal's track is looked for

export class Clip {
  group = null; // null on a still
  timeline = null;
  clicksByFrame = new Map();
  range = null; // { from, to }
  track = null; // the one that the strip shows
  proposed = []; // tracks, each a list of [number, x, y, box, confidence]. The first is the question
  waiting = ""; // what the detector is busy with
  #toComplete = null;
  #requests = 0;

  constructor(editor) {
    this.editor = editor;
  }

  get number() {
    return this.editor.index - this.group.start;
  }

  get whole() {
    return { from: 0, to: this.group.length - 1 };
  }

  // The sightings of the question, or else of the chosen track, as [number, x, y, kind].
  get shown() {
    if (this.proposed.length) return this.proposed[0].map(([number, x, y]) => [number, x, y, "proposed"]);
    const own = this.track != null ? this.timeline?.clicks.filter((click) => click[3] === this.track) : null;
    return own?.map(([number, x, y, , carried]) => [number, x, y, carried ?? "key"]) ?? [];
  }

  // To be called when a frame has opened.
  enter() {
    const group = this.editor.group.isClip ? this.editor.group : null;
    if (group === this.group) return;
    Object.assign(this, { group, timeline: null, clicksByFrame: new Map(), range: null, track: null });
    this.dismiss();
    this.refresh();
  }

  // Out of turn, and again for as long as a click is followed.
  async refresh() {
    const { editor, group } = this, request = ++this.#requests;
    try {
      for (let version = ""; group; await api.pause(POLL)) {
        const timeline = await api.json("timeline", { id: editor.folder.frames[group.start], version });
        if (request !== this.#requests) return;
        if (timeline.kinds) {
          this.#adopt(timeline);
          editor.inTurn(() => version !== "" && editor.frame && editor.refresh());
          version = timeline.version;
        }
        if (!timeline.following) return;
      }
    } catch (error) {
      editor.onError(error);
    }
  }

  open(number) {
    return this.editor.open(this.group.start + Math.min(Math.max(number, 0), this.group.length - 1));
  }

  follow({ click }) {
    return this.#change("follow", { at: [click.x, click.y] });
  }

  async deleteTrack(range) {
    if (this.track == null) return this.editor.say("choose a track first");
    if (range.from <= range.to) await this.#change("deletion", { track: this.track, ...range });
  }

  async nameTrack(track, name) {
    const { frames } = await this.#change("class", { track, name });
    this.editor.say(`track ${track} is ${name} in ${frames} ${frames === 1 ? "frame" : "frames"}`);
  }

  // What is complete already becomes incomplete, unless `toggles` is false.
  async complete(range, toggles = true) {
    const isComplete = toggles && this.timeline && !this.timeline.complete.slice(range.from, range.to + 1).includes("0");
    const answer = await this.#busy("looking for further tracks…", () =>
      this.#change("completion", { ...range, complete: !isComplete }));
    this.#toComplete = answer.proposed ? range : null;
    await this.#ask(answer.proposed ?? []);
  }

  // In this clip, or else in the next that has one.
  async nextProposed() {
    const { editor } = this, clips = editor.folder.groups.filter(({ isClip }) => isClip);
    for (const group of clips.filter(({ start, length }) => start + length > editor.index)) {
      const asked = () => api.json("proposed", { id: editor.folder.frames[group.start] }, { from: 0, to: group.length - 1 });
      const found = await this.#busy(`searching ${group.name}…`, asked);
      if (!found.length) continue;
      if (group !== this.group) await editor.open(group.start);
      return this.#ask(found);
    }
    editor.say("the detector sees no further track");
  }

  async answer(isTarget, name = "") {
    const { editor } = this, [sightings] = this.proposed, [number, x, y] = surest(sightings);
    if (isTarget) {
      await this.open(number);
      await editor.edit({ add: [{ x, y, class_name: name }], follows: true });
    } else await this.#change("rejection", { sightings });
    this.proposed = [];
    await (this.#toComplete ? this.complete(this.#toComplete, false) : this.nextProposed());
  }

  // Rejects the whole track that passes this place in the open frame. False if there is none.
  async rejectTrackAt(isNear) {
    const around = { from: Math.max(this.number - NEARBY, 0), to: Math.min(this.number + NEARBY, this.whole.to) };
    const tracks = await this.#busy("finding its track…", () => api.json("proposed", { id: this.editor.id }, around));
    const sightings = tracks.find((track) => track.some(([number, x, y]) => number === this.number && isNear({ x, y })));
    if (sightings) await this.#change("rejection", { sightings });
    return Boolean(sightings);
  }

  dismiss() {
    this.proposed = [];
    this.#toComplete = null;
  }

  async #ask(proposed) {
    this.proposed = proposed;
    if (proposed.length) await this.open(surest(proposed[0])[0]);
  }

  async #change(what, body) {
    const answer = await this.editor.perform(what, body);
    await this.editor.refresh();
    this.editor.fetchProposals();
    return answer;
  }

  async #busy(text, work) {
    this.waiting = text;
    this.editor.onChange();
    try {
      return await work();
    } finally {
      this.waiting = "";
    }
  }

  #adopt(timeline) {
    const { labelled, folder } = this.editor;
    this.timeline = timeline;
    this.clicksByFrame = Map.groupBy(timeline.clicks, ([number]) => number);
    for (let number = 0; number < this.group.length; number++) {
      const id = folder.frames[this.group.start + number];
      if (timeline.kinds[number] !== "-" || timeline.complete[number] === "1") labelled.add(id);
      else labelled.delete(id);
    }
  }
}

const surest = (sightings) => sightings.reduce((best, each) => (each[4] > best[4] ? each : best));

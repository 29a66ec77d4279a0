// The open clip: its tracks, the chosen range, and the detector's questions. Frames go by their number in it.

import * as api from "./api.js";
import { Work } from "./work.js";

export class Clip {
  group = null; // null on a still
  timeline = null;
  range = null; // { from, to }
  track = null; // the chosen one: it is highlighted, and keys act on it
  #leadsOn = false; // the person has asked for a question, and has done nothing else since
  #requests = 0;

  constructor(editor) {
    this.editor = editor;
    this.work = new Work(editor, {
      onNews: () => this.#refresh(),
      onQuestion: () => this.#leadsOn && editor.inTurn(() => this.#showQuestion()),
    });
  }

  get number() {
    return this.editor.index - this.group.start;
  }

  get whole() {
    return { from: 0, to: this.group.length - 1 };
  }

  // The sightings of the question, if it is about this clip.
  get asked() {
    const { question } = this.work;
    return question && question.group === this.group ? question.sightings : null;
  }

  get isQuestionInView() {
    return Boolean(this.editor.frame && this.asked?.some(([number]) => number === this.number));
  }

  // The sightings of the question, or else of the chosen track, as [number, x, y, kind]. The server knows a track's places.
  get shown() {
    if (this.asked) return this.asked.map(([number, x, y]) => [number, x, y, "proposed"]);
    const lane = this.track != null && this.timeline?.lanes.find(({ track }) => track === this.track);
    if (!lane) return [];
    const frames = ([from, to, kind]) => Array.from({ length: to + 1 - from }, (_, i) => [from + i, 0, 0, kind]);
    return (lane.sightings ??= lane.stretches.flatMap(frames));
  }

  // To be called when a frame has opened.
  enter() {
    const group = this.editor.group.isClip ? this.editor.group : null;
    if (group === this.group) return;
    Object.assign(this, { group, timeline: null, range: null, track: null });
    this.#refresh();
  }

  // To be called before each action. A question that comes later then leaves the view where it is.
  noteAction() {
    this.#leadsOn = false;
  }

  open(number) {
    return this.editor.open(this.group.start + Math.min(Math.max(number, 0), this.group.length - 1));
  }

  follow() {
    return this.#onTrack("follow", {});
  }

  deleteTrack(range) {
    return range.from <= range.to && this.#onTrack("deletion", range);
  }

  nameTrack(name) {
    return this.#onTrack("class", { name });
  }

  complete(range) {
    this.#leadsOn = true;
    return this.#change("completion", range);
  }

  reopen(range) {
    return this.#change("reopening", range);
  }

  // In this clip, or else in the next that has one.
  async nextProposed() {
    const { editor, work } = this, group = editor.folder.groups.find(({ isClip, start, length }) => isClip && start + length > editor.index);
    if (work.question && !this.isQuestionInView) return this.#showQuestion();
    if (!group) return editor.say("no clip follows");
    this.#leadsOn = true;
    work.closeQuestion();
    await api.json("next-track", { id: editor.folder.frames[Math.max(group.start, editor.index)] }, {}).finally(() => work.poll());
  }

  // A question that is out of sight is first shown.
  async answer(question, isTarget, name = "") {
    if (question !== this.work.question) return;
    if (!this.isQuestionInView) return this.#showQuestion();
    this.#leadsOn = true;
    this.work.closeQuestion();
    const body = { sightings: question.sightings, name, follows: this.editor.follows };
    await this.#change(isTarget ? "acceptance" : "rejection", body).finally(() => this.work.poll());
  }

  async #showQuestion() {
    const { question } = this.work;
    if (!question || this.isQuestionInView) return;
    const [number] = question.sightings.reduce((best, each) => (each[4] > best[4] ? each : best));
    await this.editor.open(question.group.start + number);
    this.work.noteShown();
  }

  #onTrack(what, body) {
    return this.track == null ? this.editor.say("choose a track first") : this.#change(what, { track: this.track, ...body });
  }

  async #change(what, body) {
    await this.editor.perform(what, body);
    await this.editor.refresh();
    this.editor.fetchProposals();
  }

  async #refresh() {
    const { editor, group } = this, request = ++this.#requests;
    const timeline = group && (await api.json("timeline", { id: editor.folder.frames[group.start] }).catch(editor.onError));
    if (!timeline || request !== this.#requests) return;
    const isLabelled = new Uint8Array(group.length);
    for (const [from, to] of [...timeline.complete, ...timeline.lanes.flatMap(({ stretches }) => stretches)]) isLabelled.fill(1, from, to + 1);
    isLabelled.forEach((is, number) => editor.labelled[is ? "add" : "delete"](editor.folder.frames[group.start + number]));
    this.timeline = { ...timeline, request };
    editor.inTurn(() => editor.frame && editor.refresh());
  }
}

// What the server is doing in the background, and the question that it has. No key waits for any of it.

import * as api from "./api.js";

const BUSY_POLL = 200, IDLE_POLL = 2000; // milliseconds
const TIME_TO_SEE = 400; // milliseconds; a key that comes sooner was not meant for this question

export class Work {
  jobs = [];
  question = null; // { id, group, sightings, name }; a sighting is [number, x, y, box, confidence]
  #version = null;
  #outcome = undefined;
  #changedAt = -Infinity;
  #timer = null;
  #requests = 0;

  // `onNews` is told when labels may have changed, and `onQuestion` of each new question.
  constructor(editor, { onNews, onQuestion }) {
    Object.assign(this, { editor, onNews, onQuestion });
  }

  // Whether a question has only just come or gone.
  get isFresh() {
    return performance.now() - this.#changedAt < TIME_TO_SEE;
  }

  noteShown() {
    this.#changedAt = performance.now();
  }

  async poll() {
    const request = ++this.#requests;
    clearTimeout(this.#timer);
    if (!this.editor.folder.groups.some(({ isClip }) => isClip)) return;
    const news = await api.json("work").catch((error) => void this.editor.onError(error));
    if (request !== this.#requests) return;
    if (news) this.#adopt(news);
    this.#timer = setTimeout(() => this.poll(), this.jobs.length || this.question ? BUSY_POLL : IDLE_POLL);
  }

  // Until the next poll, since what is on its way is from before the answer.
  closeQuestion() {
    this.#requests++;
    clearTimeout(this.#timer);
    this.#show(null);
  }

  async stop(onlyTheQuestion) {
    this.closeQuestion();
    await api.json("stop", {}, { question: onlyTheQuestion }).finally(() => this.poll());
  }

  #adopt({ jobs, question, outcome, version }) {
    const { editor } = this, before = JSON.stringify([this.jobs, this.#outcome, this.#changedAt]);
    this.jobs = jobs;
    if (this.#outcome !== undefined && outcome?.[1] && outcome[0] !== this.#outcome) editor.say(outcome[1]);
    this.#outcome = outcome?.[0] ?? null;
    if (version !== this.#version) this.onNews();
    this.#version = version;
    this.#show(question && { ...question, group: editor.folder.groups.find(({ start }) => editor.folder.frames[start] === question.id) });
    if (JSON.stringify([this.jobs, this.#outcome, this.#changedAt]) !== before) editor.onChange();
  }

  #show(question) {
    const key = (each) => JSON.stringify(each && [each.id, each.sightings[0], each.sightings.length]);
    if (key(question) === key(this.question)) return;
    [this.question, this.#changedAt] = [question, performance.now()];
    if (question) this.onQuestion();
  }
}

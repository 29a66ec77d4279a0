// The page's state, and every change to it that involves the server.

import * as api from "./api.js";
import { covers, within } from "./outline.js";

const SAME_THING = 2; // pixels round a proposal's box

export class Editor {
  index = 0;
  frame = null; // null while the frame could not be loaded
  targets = [];
  ignored = [];
  chosen = null;
  labelled = new Set();
  complete = false; // the open frame
  view = "frame"; // or "motion"
  follows = true;
  region = null; // the mask of what is ignored in every frame
  proposals = [];
  rejected = [];
  detector = "";
  threshold = 0.5;
  note = { text: "", failed: false };
  unsaved = 0;
  #done = [];
  #undone = [];
  #proposed = Promise.resolve();
  #queue = Promise.resolve();

  // `onFrame` is told of a new frame, `onEdit` of a saved change, `onChange` of anything else, `onError` of failures.
  constructor(folder, { onFrame, onEdit, onChange, onError }) {
    Object.assign(this, { folder, onFrame, onEdit, onChange, onError });
    this.labeller = folder.labellers[0];
    this.proposes = folder.proposes;
  }

  get id() {
    return this.folder.frames[this.index];
  }

  // The clip or folder of the open frame.
  get group() {
    return this.folder.groups.findLast(({ start }) => start <= this.index);
  }

  // Edits and moves run in turn, so that quick keys act on the frame they were meant for. None may take long.
  inTurn(action) {
    this.#queue = this.#queue.then(action).catch(this.onError).then(this.onChange);
  }

  async refreshLabelled() {
    this.labelled = new Set(await api.json("labelled"));
  }

  async open(wanted) {
    this.index = Math.min(Math.max(wanted, 0), this.folder.frames.length - 1);
    const id = this.id;
    history.replaceState(null, "", `#${new URLSearchParams({ id })}`);
    try {
      const [frame, state] = await Promise.all([api.pixels(id, this.view), api.json("targets", { id, labeller: this.labeller })]);
      this.frame = frame;
      this.#adopt(state);
    } catch (error) {
      Object.assign(this, { frame: null, targets: [], ignored: [] });
      throw error;
    } finally {
      Object.assign(this, { proposals: [], rejected: [], chosen: null });
      this.onFrame(this.frame);
    }
    this.fetchProposals();
  }

  // After a change that was made elsewhere: in the background, or to many frames.
  async refresh() {
    const state = await api.json("targets", { id: this.id, labeller: this.labeller }), was = this.chosen?.click;
    this.#adopt(state);
    this.chosen = this.targets.find(({ click }) => click.x === was?.x && click.y === was.y) ?? null;
  }

  async refreshRegion() {
    [this.region = null] = await api.pictures("ignore", { id: this.id });
  }

  async useLabeller(labeller) {
    this.#adopt(await api.json("targets", { id: this.id, labeller }));
    this.labeller = labeller;
  }

  // Out of turn: a slow detector must not hold up a click.
  fetchProposals() {
    const id = this.id;
    if (!this.proposes || !this.frame) return;
    this.#proposed = api.json("proposals", { id }).then((found) => {
      if (id === this.id) Object.assign(this, found);
      this.onChange();
    }, this.onError);
  }

  // A quick key must act on the proposals that are on their way, and not on none.
  untilProposed() {
    return this.#proposed;
  }

  get openProposals() {
    const settled = [...this.targets.map(({ click }) => click), ...this.rejected.map(([x, y]) => ({ x, y }))];
    const isOpen = (proposal) =>
      proposal.confidence > this.threshold &&
      !settled.some((place) => within(place, proposal.box, SAME_THING)) &&
      !this.targets.some((target) => covers(target, proposal));
    return this.proposes ? this.proposals.filter(isOpen) : [];
  }

  async edit({ add = [], remove = [], lookedAt = false, follows = this.follows }) {
    const state = await this.perform("targets", { add, remove, lookedAt, follows }).catch(async (error) => {
      await this.refresh().catch(() => {}); // another tab may have changed the frame
      throw error;
    });
    this.#adopt(state);
    if (this.group.isClip && add.length) this.chosen = this.targets.at(-1);
  }

  async clear() {
    this.#adopt(await this.perform("no-target", {}));
  }

  async ignore(box, erases) {
    await this.perform("ignore", { box, erases });
    await Promise.all([this.refreshRegion(), this.open(this.index)]);
  }

  async replace(target, click) {
    await this.edit({ add: [click], remove: [target.click] });
    this.chosen = this.targets.find((each) => each.click.x === click.x && each.click.y === click.y) ?? null;
  }

  async reject(proposals) {
    const places = proposals.map(({ x, y }) => [x, y]);
    ({ rejected: this.rejected } = await this.perform("rejected", { add: places }));
  }

  async carry() {
    const [id, onto] = this.folder.frames.slice(this.index, this.index + 2);
    if (!onto || !this.targets.length) return this.say(onto ? "no target to carry" : "this is the last frame");
    const carried = await api.json("carried", { id, onto, labeller: this.labeller });
    await this.open(this.index + 1);
    const add = carried.filter((click) => click && !this.targets.some((target) => covers(target, click)));
    if (add.length) await this.edit({ add });
    const lost = carried.filter((click) => !click).length;
    if (lost) this.say(`${lost} of ${carried.length} not found in this frame`);
  }

  undo() {
    return this.#replay(this.#done, this.#undone, false);
  }

  redo() {
    return this.#replay(this.#undone, this.#done, true);
  }

  say(text) {
    if (!this.note.failed) this.note = { text, failed: false };
  }

  // Saves a change that can be undone, and gives the server's answer. It is to the open frame, or to this one.
  async perform(what, change, index = this.index) {
    const answer = await this.#save(what, change, index);
    if (answer.edit) {
      this.#done.push({ index, what, edit: answer.edit });
      this.#undone = [];
    }
    return answer;
  }

  async #replay(from, to, redoes) {
    const step = from.at(-1);
    if (!step) return;
    await this.#save("history", { edit: step.edit, redoes });
    to.push(from.pop());
    if (step.what === "ignore") await this.refreshRegion();
    await this.open(step.index);
  }

  async #save(what, change, index = this.index) {
    this.note = { text: "saving…", failed: false };
    this.unsaved++;
    try {
      const answer = await api.json(what, { id: this.folder.frames[index], labeller: this.labeller }, change);
      this.note = { text: answer.note || "saved", failed: false };
      this.onEdit();
      return answer;
    } catch (error) {
      this.note = { text: "NOT SAVED", failed: true };
      error.message = `Not saved (${this.folder.names[index]}): ${error.message}`;
      throw error;
    } finally {
      this.unsaved--;
    }
  }

  #adopt({ targets, ignored, labelled, complete }) {
    Object.assign(this, { targets, ignored, complete, chosen: null });
    if (labelled) this.labelled.add(this.id);
    else this.labelled.delete(this.id);
  }
}

// The list of frames, with its search and filters. Names reach the page through textContent only.

import * as api from "./api.js";

const SHOWN = 150; // rows round the open frame; ten thousand would make every click slow

export class FrameList {
  #found = new Set(); // by the server, for the filters that need it
  #searches = 0;
  #reached = 0;
  #drawn = "";
  #matches = [];

  constructor(editor, { search, filter, list, summary }) {
    Object.assign(this, { editor, search, filter, list, summary });
    search.addEventListener("input", () => this.render());
    filter.addEventListener("change", () => {
      filter.blur();
      this.refresh();
    });
    list.addEventListener("click", ({ target }) => {
      if (target.dataset.index) editor.inTurn(() => editor.open(Number(target.dataset.index)));
    });
  }

  get #asksServer() {
    return ["doubtful", "disputed"].includes(this.filter.value);
  }

  // The server looks at a few frames a request, so the list fills while the page stays usable.
  async refresh() {
    const { editor } = this, search = ++this.#searches;
    this.#found = new Set();
    this.#reached = 0;
    try {
      if (this.filter.value === "unlabelled") await editor.refreshLabelled();
      this.render();
      while (this.#asksServer && this.#reached < editor.folder.frames.length) {
        const { labeller, threshold } = editor;
        const answer = await api.json("search", { wanted: this.filter.value, start: this.#reached, labeller, threshold });
        if (search !== this.#searches) return;
        answer.found.forEach((id) => this.#found.add(id));
        this.#reached = answer.reached;
        this.render();
      }
    } catch (error) {
      editor.onError(error);
    }
  }

  // The next or previous frame that the list shows, or the open one if there is none.
  step(direction) {
    const { index } = this.editor;
    const found = direction > 0 ? this.#matches.find((i) => i > index) : this.#matches.findLast((i) => i < index);
    return found ?? index;
  }

  render() {
    const { folder, labelled, index } = this.editor, text = this.search.value.trim().toLowerCase();
    const passes = (id) =>
      this.#asksServer ? this.#found.has(id) : this.filter.value !== "unlabelled" || !labelled.has(id);
    const state = JSON.stringify([text, this.filter.value, this.#searches, this.#reached, labelled.size, index]);
    if (state === this.#drawn) return;
    this.#drawn = state;
    this.#matches = [];
    folder.frames.forEach((id, i) => passes(id) && (!text || id.toLowerCase().includes(text)) && this.#matches.push(i));

    const position = Math.max(this.#matches.findLastIndex((i) => i <= index), 0);
    const first = Math.max(Math.min(position - SHOWN / 2, this.#matches.length - SHOWN), 0);
    this.#show(this.#matches.slice(first, first + SHOWN));
    const searching = this.#asksServer && this.#reached < folder.frames.length;
    this.summary.textContent = `${this.#matches.length} of ${folder.frames.length}${searching ? ", searching…" : ""}`;
  }

  // Rows are reused, so that labelling a frame redraws one of them.
  #show(indices) {
    const { folder, labelled, index } = this.editor, rows = this.list.children;
    while (rows.length > indices.length) this.list.lastChild.remove();
    indices.forEach((i, place) => {
      const row = rows[place] ?? this.list.appendChild(document.createElement("li")), id = folder.frames[i];
      const wasOpen = row.dataset.index === String(i) && row.classList.contains("current");
      if (row.dataset.index !== String(i)) Object.assign(row, { textContent: id, title: id }).dataset.index = i;
      row.classList.toggle("labelled", labelled.has(id));
      row.classList.toggle("current", i === index);
      if (i === index && !wasOpen) requestAnimationFrame(() => row.scrollIntoView({ block: "nearest" }));
    });
  }
}

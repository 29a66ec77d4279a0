// The list of frames, with its search and filters. Names reach the page through textContent only.

import * as api from "./api.js";

const SHOWN = 150; // rows round the open frame; ten thousand would make every click slow
const UNFOLDED = 11; // frames of the open clip, so that the other clips stay in sight

export class FrameList {
  #found = new Set(); // by the server, for the filters that need it
  #searches = 0;
  #reached = 0;
  #matched = "";
  #matches = [];

  constructor(editor, { search, filter, list, summary }) {
    Object.assign(this, { editor, search, filter, list, summary });
    search.addEventListener("input", () => this.render());
    search.addEventListener("keydown", ({ key }) => {
      const [first] = this.#matches;
      if (key === "Enter" && search.value.trim() && first !== undefined) editor.inTurn(() => editor.open(first));
    });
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
      if (this.filter.value === "suggested") this.#found = new Set(await api.json("suggestions"));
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
    const { folder, labelled, index } = this.editor, text = this.search.value.trim().toLowerCase(), wanted = this.filter.value;
    const passes = (id) => (wanted === "unlabelled" ? !labelled.has(id) : wanted === "all" || this.#found.has(id));
    const state = JSON.stringify([text, wanted, this.#searches, this.#found.size, wanted === "unlabelled" && labelled.size]);
    if (state !== this.#matched) {
      this.#matched = state;
      this.#matches = [];
      folder.frames.forEach((id, i) => passes(id) && (!text || folder.names[i].toLowerCase().includes(text)) && this.#matches.push(i));
    }
    this.#show(this.#rows(wanted === "all" && !text));
    const searching = this.#asksServer && this.#reached < folder.frames.length;
    this.summary.textContent = `${this.#matches.length} of ${folder.frames.length}${searching ? ", searching…" : ""}`;
  }

  // Frames under the names of their clips. Without a filter, only the open clip is unfolded.
  #rows(folds) {
    const { folder: { groups }, index, group: open } = this.editor, isFlat = groups.length === 1 && !open.isClip;
    const heading = (group) => (isFlat ? [] : [{ index: group.start, group }]);
    const around = (items, position, count) => items.slice(Math.max(Math.min(position - count / 2, items.length - count), 0)).slice(0, count);
    if (folds) {
      const count = Math.min(groups.length > 1 ? UNFOLDED : SHOWN, open.length);
      const first = Math.max(Math.min(index - (count >> 1), open.start + open.length - count), open.start);
      const frames = Array.from({ length: count }, (_, i) => ({ index: first + i, isIndented: !isFlat }));
      return around(groups, groups.indexOf(open), SHOWN).flatMap((group) => [...heading(group), ...(group === open ? frames : [])]);
    }
    let last = null;
    return around(this.#matches, this.#matches.findLastIndex((i) => i <= index), SHOWN).flatMap((i) => {
      const group = groups.findLast(({ start }) => start <= i), isNew = group !== last;
      last = group;
      return [...(isNew ? heading(group) : []), { index: i, isIndented: !isFlat }];
    });
  }

  // Rows are reused, so that labelling a frame redraws one of them.
  #show(entries) {
    const { folder, labelled, index } = this.editor, rows = this.list.children;
    while (rows.length > entries.length) this.list.lastChild.remove();
    entries.forEach(({ index: i, group, isIndented }, place) => {
      const row = rows[place] ?? this.list.appendChild(document.createElement("li")), isOpen = !group && i === index;
      const text = group ? `${group.name} (${group.length})` : folder.names[i];
      const wasOpen = row.textContent === text && row.classList.contains("current");
      if (row.textContent !== text) Object.assign(row, { textContent: text, title: text }).dataset.index = i;
      const classes = { group, "in-group": isIndented, labelled: !group && labelled.has(folder.frames[i]), current: isOpen };
      for (const [name, holds] of Object.entries(classes)) row.classList.toggle(name, Boolean(holds));
      if (isOpen && !wasOpen) requestAnimationFrame(() => row.scrollIntoView({ block: "nearest" }));
    });
  }
}

// The classes that keys give: those of the labels, and the detector's as suggestions. A class keeps its key.

import * as api from "./api.js";

export const CLASS_KEYS = "456789";

export class Classes {
  names = [];
  #used = new Set();

  // Each of `lists` gets a button for each class. `input` takes a new name.
  constructor({ lists, inputs }, onChoose) {
    Object.assign(this, { lists, onChoose });
    for (const input of inputs)
      input.addEventListener("keydown", ({ key }) => {
        if (key !== "Enter" || !input.value.trim()) return;
        this.choose(input.value.trim());
        input.value = "";
      });
  }

  async load() {
    const { used, known } = await api.json("classes");
    this.#used = new Set(used);
    this.names = used.every((name) => known.includes(name)) ? known : used;
    this.#render();
  }

  choose(given) {
    const name = this.names.find((each) => each.toLowerCase() === given.toLowerCase()) ?? given;
    if (!this.names.includes(name)) {
      const unused = this.names.length < CLASS_KEYS.length ? -1 : this.names.findLastIndex((each) => !this.#used.has(each));
      this.names[unused < 0 ? this.names.length : unused] = name;
      this.#render();
    }
    this.#used.add(name);
    this.onChoose(name);
  }

  // False if the key is that of no class.
  press(key) {
    const name = key.length === 1 && this.names[CLASS_KEYS.indexOf(key)];
    if (name) this.choose(name);
    return Boolean(name);
  }

  #render() {
    for (const list of this.lists) list.replaceChildren(...this.names.map((name, place) => this.#button(name, CLASS_KEYS[place])));
  }

  #button(name, key) {
    const button = Object.assign(document.createElement("button"), { title: name });
    if (key) button.append(Object.assign(document.createElement("kbd"), { textContent: key }), " ");
    button.append(name);
    button.addEventListener("click", () => {
      button.blur();
      this.choose(name);
    });
    return button;
  }
}

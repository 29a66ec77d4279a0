// Wires keys and buttons to the editor, and shows its state. Names reach the page through textContent only.

import * as api from "./api.js";
import { Editor } from "./editor.js";
import { FrameList } from "./frames.js";
import { gestureAt } from "./gestures.js";
import { extent, grown, shrunk, within } from "./outline.js";
import { watchPointer } from "./pointer.js";
import { watchTraining } from "./training.js";
import { Viewer } from "./viewer.js";

const SIZES = [null, "point", "spot", "extended"];
const KEYS = {
  arrowright: "next", d: "next", arrowleft: "previous", a: "previous", n: "nextUnlabelled", t: "carry",
  u: "undo", z: "undo", "ctrl+z": "undo", "shift+u": "redo", "shift+z": "redo", "ctrl+shift+z": "redo", "ctrl+y": "redo",
  delete: "remove", backspace: "remove", x: "noTarget",
  "]": "grow", g: "grow", "[": "shrink", s: "shrink", b: "brush", e: "eraser", o: "restore",
  p: "propose", y: "accept", r: "reject", "shift+y": "acceptAll", "shift+r": "rejectAll",
  0: "size0", 1: "size1", 2: "size2", 3: "size3", l: "labeller", c: "contrast", f: "fit", h: "hide",
  "+": "zoomIn", "=": "zoomIn", "-": "zoomOut", "/": "search", escape: "dismiss",
};
const REPEATING = ["next", "previous", "zoomIn", "zoomOut"];

const element = (id) => document.getElementById(id);
export const viewer = new Viewer(element("view"), element("magnifier"));
const folder = await api.json("folder");
const editor = new Editor(folder, { onFrame: (frame) => viewer.show(frame), onChange: render, onError: showError });
const frames = new FrameList(editor, {
  search: element("search"), filter: element("filter"), list: element("frames"), summary: element("matches"),
});
let size = null, tool = "click", waitsForServer = false;

function banner(message) {
  element("error").hidden = !message;
  element("error").firstChild.textContent = message;
}

async function showError(error) {
  banner(error.message);
  if (!error.offline || waitsForServer) return;
  waitsForServer = true;
  api.untilOnline().then(() => {
    waitsForServer = false;
    banner("");
    editor.inTurn(() => editor.open(editor.index));
  });
}

function underPointer(things, boxOf) {
  const at = viewer.pointer && viewer.pixelAt(viewer.pointer), margin = (8 * devicePixelRatio) / viewer.scale;
  const distance = (thing) => Math.hypot((thing.click ?? thing).x - at.x, (thing.click ?? thing).y - at.y);
  return at && things.filter((thing) => within(at, boxOf(thing), margin)).sort((a, b) => distance(a) - distance(b))[0];
}

const pointedTarget = () => underPointer(editor.targets, extent) ?? editor.chosen;
const currentTarget = () => pointedTarget() ?? editor.targets.at(-1);
const currentProposal = () => underPointer(editor.openProposals, ({ box }) => box) ?? editor.openProposals[0];

const queued = (action) => () => editor.inTurn(action);
const onTarget = (action) => queued(() => currentTarget() && action(currentTarget()));
const reshape = (change) => onTarget((target) => {
  const outline = change(target.pixels, editor.frame);
  return outline.length !== target.pixels.length && editor.replace(target, { ...target.click, outline });
});
const accept = (proposals) => proposals.length && editor.edit({ add: proposals.map(({ x, y }) => ({ x, y, size })) });
const reject = (proposals) => proposals.length && editor.reject(proposals);
const toggleTool = (name) => () => (tool = tool === name ? "click" : name);
const setSize = (number) => () => {
  size = SIZES[number];
  const target = pointedTarget();
  if (target && target.click.size !== size) editor.inTurn(() => editor.replace(target, { ...target.click, size }));
};

const actions = {
  next: queued(() => editor.open(frames.step(1))),
  previous: queued(() => editor.open(frames.step(-1))),
  nextUnlabelled: queued(async () => {
    await editor.refreshLabelled(); // another tab may have been busy
    const unlabelled = (id) => !editor.labelled.has(id);
    const later = folder.frames.findIndex((id, i) => i > editor.index && unlabelled(id));
    const found = later >= 0 ? later : folder.frames.findIndex(unlabelled);
    if (found >= 0) await editor.open(found);
    else editor.say("every frame is labelled");
  }),
  carry: queued(() => editor.carry()),
  undo: queued(() => editor.undo()),
  redo: queued(() => editor.redo()),
  remove: onTarget(({ click }) => editor.edit({ remove: [click] })),
  noTarget: queued(() => editor.frame && editor.edit({ remove: editor.targets.map(({ click }) => click), lookedAt: true })),
  grow: reshape(grown),
  shrink: reshape(shrunk),
  restore: onTarget((target) => target.click.outline.length && editor.replace(target, { ...target.click, outline: [] })),
  brush: toggleTool("brush"),
  eraser: toggleTool("eraser"),
  propose() {
    editor.proposes = !editor.proposes;
    editor.fetchProposals();
  },
  accept: queued(() => accept([currentProposal()].filter(Boolean))),
  reject: queued(() => reject([currentProposal()].filter(Boolean))),
  acceptAll: queued(() => accept(editor.openProposals)),
  rejectAll: queued(() => reject(editor.openProposals)),
  labeller: queued(() => {
    const next = (folder.labellers.indexOf(editor.labeller) + 1) % folder.labellers.length;
    return editor.useLabeller(folder.labellers[next]);
  }),
  ...Object.fromEntries(SIZES.map((_, number) => [`size${number}`, setSize(number)])),
  contrast() {
    viewer.localContrast = !viewer.localContrast;
    viewer.paint();
  },
  fit: () => viewer.fit(),
  hide: () => (viewer.marks.hidden = !viewer.marks.hidden),
  zoomIn: () => viewer.zoom(1.5),
  zoomOut: () => viewer.zoom(1 / 1.5),
  search: () => element("search").focus(),
  dismiss() {
    banner("");
    tool = "click";
  },
};

function targetItem(target) {
  const { click, pixels, doubts } = target, item = document.createElement("li");
  const facts = [`${click.x}, ${click.y}`, `${pixels.length} px`, click.size, click.box && "box", click.outline.length && "corrected"];
  item.textContent = facts.filter(Boolean).join(" · ");
  if (doubts.length) item.append(Object.assign(document.createElement("small"), { textContent: doubts.join("; ") }));
  item.addEventListener("click", () => {
    editor.chosen = target;
    if (viewer.contains(click)) viewer.centreOn(click.x + 0.5, click.y + 0.5, Math.max(viewer.scale, 12 * devicePixelRatio));
    renderView();
  });
  return item;
}

function renderView() {
  const { targets, ignored, openProposals: proposals } = editor;
  const current = currentTarget(), at = viewer.pointer && viewer.pixelAt(viewer.pointer);
  Object.assign(viewer.marks, { targets, ignored, current, proposals, currentProposal: currentProposal() });
  viewer.draw();
  [...element("targets").children].forEach((item, i) => item.classList.toggle("current", targets[i] === current));
  const isOnFrame = at && viewer.contains(at);
  element("readout").textContent = isOnFrame ? `x ${at.x}  y ${at.y}  value ${+viewer.valueAt(at).toPrecision(7)}` : "";
}

function status() {
  if (!editor.frame) return { textContent: "not loaded", className: "failed" };
  if (!editor.labelled.has(editor.id)) return { textContent: "unlabelled", className: "" };
  const count = editor.targets.length;
  return { textContent: ["no target", "1 target"][count] ?? `${count} targets`, className: "labelled" };
}

function render() {
  const total = folder.frames.length, pressed = (action, is) =>
    document.querySelector(`[data-action=${action}]`).setAttribute("aria-pressed", is);
  element("name").textContent = editor.id;
  Object.assign(element("status"), status());
  Object.assign(element("saving"), { textContent: editor.note.text, className: editor.note.failed ? "failed" : "" });
  if (document.activeElement !== element("position")) element("position").value = editor.index + 1;
  Object.assign(element("progress"), { max: total, value: editor.labelled.size });
  element("count").textContent = `${editor.labelled.size} of ${total} labelled`;
  element("labeller").textContent = editor.labeller;
  element("contrast").textContent = viewer.localContrast ? "view" : "frame";
  element("review").hidden = !editor.proposes;
  element("detector").textContent = editor.proposes && editor.detector ? `by ${editor.detector}` : "";
  element("proposals").textContent = editor.openProposals.length;
  element("cut").textContent = editor.threshold.toFixed(2);
  SIZES.forEach((each, number) => pressed(`size${number}`, each === size));
  ["brush", "eraser"].forEach((name) => pressed(name, tool === name));
  pressed("propose", editor.proposes);
  element("view").className = tool;
  element("targets").replaceChildren(...editor.targets.map(targetItem));
  frames.render();
  renderView();
}

function perform(name) {
  actions[name]();
  render();
}

function keyName(event) {
  const key = event.key.toLowerCase(), isAltGraph = event.ctrlKey && event.altKey; // which types [ on many keyboards
  const ctrl = (event.ctrlKey || event.metaKey) && !isAltGraph ? "ctrl+" : "";
  const isLetter = /^[a-z]$/.test(key);
  return event.altKey && isLetter ? "" : ctrl + (event.shiftKey && isLetter ? "shift+" : "") + key;
}

watchPointer(viewer, { begin: (pixel, event) => gestureAt(pixel, event, { editor, viewer, tool, size }), onMove: renderView });
watchTraining({ button: element("train"), bar: element("trained"), message: element("training") }, {
  onError: showError,
  onDone() {
    editor.proposes = true;
    editor.fetchProposals();
    frames.refresh();
  },
});
for (const button of document.querySelectorAll("[data-action]"))
  button.addEventListener("click", (event) => {
    if (event.detail) button.blur(); // or Space, which pans, would press it again
    perform(button.dataset.action);
  });
window.addEventListener("keydown", (event) => {
  if (event.target.matches("input, select")) {
    if (event.key === "Escape" || event.key === "Enter") event.target.blur();
    return;
  }
  const action = KEYS[keyName(event)];
  if (!action) return;
  event.preventDefault();
  if (!event.repeat || REPEATING.includes(action)) perform(action);
});
element("view").addEventListener("pointerdown", () => document.activeElement.blur());
element("position").addEventListener("change", ({ target }) => {
  const wanted = Math.round(Number(target.value)) - 1;
  target.blur();
  editor.inTurn(() => editor.open(wanted));
});
element("threshold").addEventListener("input", ({ target }) => {
  editor.threshold = Number(target.value);
  render();
});
element("threshold").addEventListener("change", () => frames.refresh());
element("threshold").addEventListener("pointerup", ({ target }) => target.blur());
window.addEventListener("beforeunload", (event) => editor.unsaved && event.preventDefault());

document.title = `${folder.name} · mclc annotate`;
editor.inTurn(async () => {
  await editor.refreshLabelled();
  const bookmarked = folder.frames.indexOf(new URLSearchParams(location.hash.slice(1)).get("id"));
  await editor.open(bookmarked >= 0 ? bookmarked : folder.frames.findIndex((id) => !editor.labelled.has(id)));
});

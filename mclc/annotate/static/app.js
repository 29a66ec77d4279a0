// Wires keys and buttons to the editor, and shows its state. Names reach the page through textContent only.

import * as api from "./api.js";
import { Classes } from "./classes.js";
import { Clip } from "./clip.js";
import { Editor } from "./editor.js";
import { Footer } from "./footer.js";
import { FrameList } from "./frames.js";
import { Gallery } from "./gallery.js";
import { gestureAt } from "./gestures.js";
import { extent, grown, shrunk, within } from "./outline.js";
import { watchPointer } from "./pointer.js";
import { watchTraining } from "./training.js";
import { Viewer } from "./viewer.js";

const SIZES = [null, "point", "spot", "extended"];
const KEYS = {
  arrowright: "next", d: "next", arrowleft: "previous", a: "previous", n: "nextUnlabelled", t: "carry",
  u: "undo", z: "undo", "ctrl+z": "undo", "shift+u": "redo", "shift+z": "redo", "ctrl+shift+z": "redo", "ctrl+y": "redo",
  delete: "remove", backspace: "remove", x: "noTarget", "shift+x": "reopen",
  "]": "grow", g: "grow", "[": "shrink", s: "shrink", b: "brush", e: "eraser", o: "restore",
  p: "propose", y: "accept", r: "reject", "shift+y": "acceptAll", "shift+r": "rejectAll",
  0: "size0", 1: "size1", 2: "size2", 3: "size3", l: "labeller", c: "contrast", f: "fit", h: "hide",
  m: "motion", k: "sheet", w: "follows", j: "nextTrack", v: "gallery", q: "suggest", i: "ignore", enter: "complete", "shift+enter": "completeClip",
  ".": "cutAfter", ",": "cutBefore", "shift+delete": "removeTrack", "shift+backspace": "removeTrack",
  "+": "zoomIn", "=": "zoomIn", "-": "zoomOut", "/": "search", escape: "dismiss",
};
const GALLERY_KEYS = {
  y: "galleryAccept", r: "galleryReject", arrowright: "gallerySkip", d: "gallerySkip",
  u: "galleryUndo", z: "galleryUndo", "ctrl+z": "galleryUndo", v: "gallery", escape: "gallery",
};
const REPEATING = ["next", "previous", "zoomIn", "zoomOut"];
const ONCE = ["accept", "reject", "complete", "completeClip", "removeTrack", "galleryAccept", "galleryReject"]; // a double press is one
const DOUBLE_PRESS = 350; // milliseconds
const WHILE_PLAYING = ["play", "zoomIn", "zoomOut", "fit", "hide", "contrast"]; // every other action pauses

const element = (id) => document.getElementById(id);
export const viewer = new Viewer(element("view"), element("magnifier"));
const folder = await api.json("folder");
export const editor = new Editor(folder, {
  onFrame(frame) {
    viewer.show(frame);
    clip.enter();
    if (frame && !editor.note.failed) banner("");
  },
  onEdit() {
    banner("");
    clip.work.poll();
  },
  onChange: render,
  onError: showError,
});
const clip = new Clip(editor), footer = new Footer(clip, viewer);
const frames = new FrameList(editor, {
  search: element("search"), filter: element("filter"), list: element("frames"), summary: element("matches"),
});
const gallery = new Gallery(editor, element("gallery"));
const classes = new Classes({ lists: document.querySelectorAll(".classes"), inputs: document.querySelectorAll(".newClass") }, giveClass);
let size = null, tool = "click", waitsForServer = false, last = { name: "", time: 0 };
const suggested = new Set();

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

// The one that is highlighted. While the chosen track is in other frames only, none is.
function currentTarget() {
  const isChosen = ({ track }) => track != null && track === clip.track;
  const ofTheTrack = editor.targets.find(({ click }) => isChosen(click));
  return pointedTarget() ?? ofTheTrack ?? (clip.timeline?.lanes.some(isChosen) ? undefined : editor.targets.at(-1));
}

function chooseTrack() {
  const target = currentTarget(), before = clip.track;
  if (target) clip.track = target.click.track;
  return clip.track !== before;
}

const currentProposal = () => underPointer(editor.openProposals, ({ box }) => box) ?? editor.openProposals[0];

const queued = (action) => () => editor.inTurn(action);
const onTarget = (action) => queued(() => (currentTarget() ? action(currentTarget()) : editor.say("choose a target first")));
const reshape = (change) => onTarget((target) => {
  const outline = change(target.pixels, editor.frame);
  return outline.length !== target.pixels.length && editor.replace(target, { ...target.click, outline });
});
const accept = (proposals) => proposals.length && editor.edit({ add: proposals.map(({ x, y }) => ({ x, y, size })) });
const reject = (proposals) => proposals.length && editor.reject(proposals);
// An open question comes before the frame's own proposals. A key means the one that was shown when it was pressed.
const judge = (isTarget, chosen) => () => {
  const { question, isFresh } = clip.work;
  if (isFresh) return;
  editor.inTurn(async () => {
    if (question) return clip.answer(question, isTarget);
    await editor.untilProposed();
    await (isTarget ? accept : reject)(chosen().filter(Boolean));
  });
};
const toggleTool = (name) => () => (tool = tool === name ? "click" : name);
const setSize = (number) => () => {
  size = SIZES[number];
  const target = pointedTarget();
  if (target && target.click.size !== size) editor.inTurn(() => editor.replace(target, { ...target.click, size }));
};

function giveClass(name) {
  footer.player.pause();
  if (gallery.isOpen) return gallery.name(name);
  const { question, isFresh } = clip.work;
  if (isFresh) return;
  editor.inTurn(() => {
    const target = currentTarget();
    if (question) return clip.answer(question, true, name);
    if (clip.group && clip.track != null) return clip.nameTrack(name);
    if (!target) return editor.say("choose a target first");
    return editor.replace(target, { ...target.click, class_name: name });
  });
}

const actions = {
  gallery() {
    if (!gallery.isOpen) return gallery.open();
    gallery.close();
    editor.inTurn(() => editor.refreshLabelled().then(() => editor.open(editor.index)));
  },
  galleryAccept: () => gallery.accept(),
  galleryReject: () => gallery.reject(),
  gallerySkip: () => gallery.skip(),
  galleryUndo: () => gallery.undo(),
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
  // Out of turn, since it looks at many frames. Any other key gives it up.
  async suggest() {
    const asked = last;
    editor.say("looking for a frame…");
    const id = (await api.json("suggestions").catch(showError))?.find((each) => !suggested.has(each));
    editor.inTurn(() => {
      if (asked !== last) return;
      editor.say(id ? "" : "no frame to suggest");
      suggested.add(id);
      return id && editor.open(folder.frames.indexOf(id));
    });
  },
  ...footer.actions,
  complete: queued(() => {
    if (!editor.frame) return editor.say("this frame is not loaded");
    if (clip.group) return clip.complete(clip.range ?? { from: clip.number, to: clip.number });
    return editor.targets.length ? editor.edit({ lookedAt: true }) : editor.say("nothing is marked; X says that there is no target");
  }),
  carry: queued(() => (clip.group ? clip.follow() : editor.carry())),
  undo: queued(() => editor.undo()),
  redo: queued(() => editor.redo()),
  remove: onTarget(({ click }) => editor.edit({ remove: [click] })),
  noTarget: queued(() => editor.frame && editor.clear()),
  ignore: () => (folder.cannotIgnore ? editor.say(folder.cannotIgnore) : toggleTool("ignore")()),
  grow: reshape(grown),
  shrink: reshape(shrunk),
  restore: onTarget((target) => target.click.outline.length && editor.replace(target, { ...target.click, outline: [] })),
  brush: toggleTool("brush"),
  eraser: toggleTool("eraser"),
  propose() {
    editor.proposes = !editor.proposes;
    editor.fetchProposals();
  },
  accept: judge(true, () => [currentProposal()]),
  reject: judge(false, () => [currentProposal()]),
  acceptAll: judge(true, () => editor.openProposals),
  rejectAll: judge(false, () => editor.openProposals),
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
  // It closes what is open. If nothing is, it stops the work in the background.
  dismiss() {
    const isAnyOpen = !element("error").hidden || !element("sheet").hidden || tool !== "click" || clip.range;
    if (clip.work.question) editor.inTurn(() => clip.work.stop(true));
    else if (!isAnyOpen && clip.work.jobs.length) actions.stop();
    banner("");
    tool = "click";
    clip.range = null;
    element("sheet").hidden = true;
  },
};

function targetItem(target) {
  const { click, pixels, doubts } = target, item = document.createElement("li");
  const carried = { yes: "carried", doubtful: "doubtful" }[click.carried];
  const facts = [`${click.x}, ${click.y}`, click.class_name, click.track != null && `track ${click.track}`, carried, `${pixels.length} px`, click.size, click.box && "box", click.outline.length && "corrected"];
  item.textContent = facts.filter(Boolean).join(" · ");
  if (doubts.length) item.append(Object.assign(document.createElement("small"), { textContent: doubts.join("; ") }));
  item.addEventListener("click", () => {
    editor.chosen = target;
    if (viewer.contains(click)) viewer.centreOn(click.x + 0.5, click.y + 0.5, Math.max(viewer.scale, 12 * devicePixelRatio));
    render();
  });
  return item;
}

function renderView() {
  viewer.marks.lensHidden = footer.player.isPlaying;
  if (footer.player.isPlaying) return;
  const { targets, ignored } = editor, proposals = clip.work.question ? [footer.question].filter(Boolean) : editor.openProposals;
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
  const text = ["no target", "1 target"][count] ?? `${count} targets`;
  return editor.complete ? { textContent: text, className: "labelled" } : { textContent: `${text}, not complete`, className: "incomplete" };
}

function render() {
  const total = folder.frames.length, pressed = (action, is) =>
    document.querySelector(`[data-action=${action}]`).setAttribute("aria-pressed", is);
  element("name").textContent = folder.names[editor.index];
  chooseTrack();
  Object.assign(element("status"), status());
  Object.assign(element("saving"), { textContent: editor.note.text, className: editor.note.failed ? "failed" : "" });
  if (document.activeElement !== element("position")) element("position").value = editor.index - editor.group.start;
  Object.assign(element("progress"), { max: total, value: editor.labelled.size });
  element("count").textContent = `${editor.labelled.size} of ${total} labelled`;
  element("labeller").textContent = editor.labeller;
  element("contrast").textContent = viewer.localContrast ? "view" : "frame";
  element("review").hidden = !editor.proposes;
  element("detector").textContent = editor.proposes && editor.detector ? `by ${editor.detector}` : "";
  element("proposals").textContent = editor.openProposals.length;
  element("cut").textContent = editor.threshold.toFixed(2);
  SIZES.forEach((each, number) => pressed(`size${number}`, each === size));
  ["brush", "eraser", "ignore"].forEach((name) => pressed(name, tool === name));
  pressed("propose", editor.proposes);
  pressed("follows", editor.follows);
  pressed("motion", editor.view === "motion");
  viewer.showRegion(editor.region);
  element("view").className = tool;
  element("targets").replaceChildren(...editor.targets.map(targetItem));
  frames.render();
  footer.render();
  renderView();
}

// False for the second half of a double press.
function noteAction(name) {
  const time = performance.now(), isDouble = ONCE.includes(name) && name === last.name && time - last.time < DOUBLE_PRESS;
  if (isDouble) return false;
  last = { name, time };
  clip.noteAction();
  return true;
}

function perform(name) {
  if (!noteAction(name)) return;
  if (!WHILE_PLAYING.includes(name)) footer.player.pause();
  actions[name]();
  render();
}

function keyName(event) {
  const key = event.key.toLowerCase(), isAltGraph = event.ctrlKey && event.altKey; // which types [ on many keyboards
  const ctrl = (event.ctrlKey || event.metaKey) && !isAltGraph ? "ctrl+" : "";
  const isLetter = /^[a-z]$/.test(key);
  return event.altKey && isLetter ? "" : ctrl + (event.shiftKey && /^[a-z]+$/.test(key) && !key.startsWith("arrow") ? "shift+" : "") + key;
}

watchPointer(viewer, {
  begin(pixel, event) {
    footer.player.pause();
    noteAction("pointer");
    return gestureAt(pixel, event, { editor, viewer, tool, size });
  },
  onMove: () => (chooseTrack() ? render() : renderView()),
  onSpace: () => gallery.isOpen || perform("play"),
});
watchTraining({ button: element("train"), restart: element("restart"), bar: element("trained"), message: element("training") }, {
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
  if (!event.repeat && classes.press(keyName(event))) return event.preventDefault();
  const action = (gallery.isOpen ? GALLERY_KEYS : KEYS)[keyName(event)];
  if (!action || (event.key === "Enter" && event.target.matches("button"))) return;
  event.preventDefault();
  if (!event.repeat || REPEATING.includes(action)) perform(action);
});
element("view").addEventListener("pointerdown", () => document.activeElement.blur());
element("position").addEventListener("change", ({ target }) => {
  const wanted = editor.group.start + Math.round(Number(target.value));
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

Object.assign(document.querySelector("[data-action=ignore]"), folder.cannotIgnore && { disabled: true, title: folder.cannotIgnore });
document.title = `${folder.name} · mclc annotate`;
editor.inTurn(async () => {
  await editor.refreshLabelled();
  const bookmarked = folder.frames.indexOf(new URLSearchParams(location.hash.slice(1)).get("id"));
  await editor.open(bookmarked >= 0 ? bookmarked : folder.frames.findIndex((id) => !editor.labelled.has(id)));
  await editor.refreshRegion();
});
editor.inTurn(() => void clip.work.poll());
classes.load().catch(showError);

// The page's state and actions. Names reach the page through textContent only.

import * as api from "./api.js";
import { watchPointer } from "./pointer.js";
import { Viewer } from "./viewer.js";

const SIZES = [null, "point", "spot", "extended"];
const KEYS = {
  arrowright: "next", d: "next", arrowleft: "previous", a: "previous", n: "nextUnlabelled",
  u: "undo", z: "undo", delete: "remove", backspace: "remove", x: "noTarget", y: "accept", r: "reject",
  0: "size0", 1: "size1", 2: "size2", 3: "size3", l: "labeller", c: "contrast", f: "fit", h: "hide",
  "+": "zoomIn", "=": "zoomIn", "-": "zoomOut", escape: "dismiss",
};

const element = (id) => document.getElementById(id);
export const viewer = new Viewer(element("view"), element("magnifier"));
const folder = await api.json("folder");
const history = [], rejected = new Set();
let index = 0, labeller = folder.labellers[0], size = null, labelled = new Set();
let targets = [], proposals = [], chosen = null, queue = Promise.resolve(), unsaved = 0;

const frameId = () => folder.frames[index];

// Whatever talks to the server runs in turn, so that quick keys act on the frame they were meant for.
function inTurn(action) {
  queue = queue.then(action).catch((error) => showError(error.message)).then(render);
}

function showError(message) {
  element("error").hidden = !message;
  element("error").firstChild.textContent = message;
}

async function open(wanted) {
  index = Math.min(Math.max(wanted, 0), folder.frames.length - 1);
  const id = frameId();
  window.history.replaceState(null, "", `#${new URLSearchParams({ id })}`);
  let frame = null;
  try {
    [frame] = await Promise.all([api.pixels(id), api.json("targets", { id, labeller }).then(adopt)]);
  } finally {
    if (!frame) targets = [];
    proposals = [];
    chosen = null;
    viewer.show(frame);
  }
  if (!folder.proposes) return;
  api.json("proposals", { id }).then((found) => {
    if (id === frameId()) proposals = found;
    render();
  }, (error) => showError(error.message));
}

function adopt(state) {
  targets = state.targets;
  chosen = null;
  state.labelled ? labelled.add(frameId()) : labelled.delete(frameId());
}

async function save(change) {
  const id = frameId(), sign = element("saving");
  sign.textContent = "saving…";
  unsaved++;
  try {
    adopt(await api.json("targets", { id, labeller }, change));
    Object.assign(sign, { textContent: "saved", className: "" });
  } catch (error) {
    Object.assign(sign, { textContent: "NOT SAVED", className: "failed" });
    throw new Error(`Not saved (${id}): ${error.message}`);
  } finally {
    unsaved--;
  }
}

async function edit({ add = [], remove = [], lookedAt = false }) {
  const inverse = { add: remove, remove: add, lookedAt: labelled.has(frameId()) && !targets.length };
  await save({ add, remove, lookedAt });
  history.push({ index, inverse });
}

function addTarget(click) {
  const id = viewer.frame.id, sized = { ...click, size }; // the frame on screen, even if the next is on its way
  inTurn(async () => {
    if (id !== frameId()) await open(folder.frames.indexOf(id));
    const same = targets.find((target) => target.click.x === click.x && target.click.y === click.y);
    if (same && !click.box) chosen = same;
    else await edit({ add: [sized], remove: same ? [same.click] : [] });
  });
}

const within = ({ x, y }, [x0, y0, x1, y1], margin) => x >= x0 - margin && x <= x1 + margin && y >= y0 - margin && y <= y1 + margin;

function underPointer(things, boxOf) {
  const at = viewer.pointer && viewer.pixelAt(viewer.pointer), margin = (8 * devicePixelRatio) / viewer.scale;
  const distance = (thing) => Math.hypot((thing.click ?? thing).x - at.x, (thing.click ?? thing).y - at.y);
  return at && things.filter((thing) => within(at, boxOf(thing), margin)).sort((a, b) => distance(a) - distance(b))[0];
}

const extent = ({ click, pixels }) => pixels.reduce(
  ([x0, y0, x1, y1], [x, y]) => [Math.min(x0, x), Math.min(y0, y), Math.max(x1, x), Math.max(y1, y)],
  [click.x, click.y, click.x, click.y],
);
const pointedTarget = () => underPointer(targets, extent) ?? chosen;
const currentTarget = () => pointedTarget() ?? targets.at(-1);
const proposalKey = ({ x, y }) => JSON.stringify([frameId(), x, y]);
const openProposals = () => proposals.filter(
  (proposal) => !rejected.has(proposalKey(proposal)) && !targets.some(({ click }) => within(click, proposal.box, 2)),
);
const currentProposal = () => underPointer(openProposals(), ({ box }) => box) ?? openProposals()[0];

const setSize = (number) => () => {
  size = SIZES[number];
  const click = pointedTarget()?.click;
  if (click && click.size !== size) inTurn(() => edit({ add: [{ ...click, size }], remove: [click] }));
};
const queued = (action) => () => inTurn(action);

const actions = {
  next: queued(() => open(index + 1)),
  previous: queued(() => open(index - 1)),
  nextUnlabelled: queued(async () => {
    labelled = new Set(await api.json("labelled")); // another tab may have been busy
    const unlabelled = (id) => !labelled.has(id), later = folder.frames.findIndex((id, i) => i > index && unlabelled(id));
    const found = later >= 0 ? later : folder.frames.findIndex(unlabelled);
    if (found >= 0) await open(found);
    else element("saving").textContent = "every frame is labelled";
  }),
  undo: queued(async () => {
    const last = history.at(-1);
    if (!last) return;
    if (last.index !== index) await open(last.index);
    last.rejection ? rejected.delete(last.rejection) : await save(last.inverse);
    history.pop();
  }),
  remove: queued(() => currentTarget() && edit({ remove: [currentTarget().click] })),
  noTarget: queued(() => viewer.frame && edit({ remove: targets.map(({ click }) => click), lookedAt: true })),
  accept: queued(() => currentProposal() && edit({ add: [{ x: currentProposal().x, y: currentProposal().y, size }] })),
  reject: queued(() => {
    if (!currentProposal()) return;
    history.push({ index, rejection: proposalKey(currentProposal()) });
    rejected.add(history.at(-1).rejection);
  }),
  labeller: queued(async () => {
    labeller = folder.labellers[(folder.labellers.indexOf(labeller) + 1) % folder.labellers.length];
    adopt(await api.json("targets", { id: frameId(), labeller }));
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
  dismiss: () => showError(""),
};

function targetItem(target) {
  const { click, pixels, doubts } = target, item = document.createElement("li");
  item.textContent = `${click.x}, ${click.y} · ${pixels.length} px${click.size ? ` · ${click.size}` : ""}${click.box ? " · box" : ""}`;
  if (doubts.length) item.append(Object.assign(document.createElement("small"), { textContent: doubts.join("; ") }));
  item.addEventListener("click", () => {
    chosen = target;
    if (viewer.contains(click)) viewer.centreOn(click.x + 0.5, click.y + 0.5, Math.max(viewer.scale, 12 * devicePixelRatio));
    renderView();
  });
  return item;
}

function renderView() {
  const current = currentTarget(), at = viewer.pointer && viewer.pixelAt(viewer.pointer);
  Object.assign(viewer.marks, { targets, current, proposals: openProposals(), currentProposal: currentProposal() });
  viewer.draw();
  [...element("targets").children].forEach((item, i) => item.classList.toggle("current", targets[i] === current));
  element("readout").textContent = at && viewer.contains(at) ? `x ${at.x}  y ${at.y}  value ${+viewer.valueAt(at).toPrecision(7)}` : "";
}

function render() {
  const seen = labelled.has(frameId()), total = folder.frames.length;
  document.title = `${folder.name} · mclc annotate`;
  element("name").textContent = frameId();
  element("status").textContent = !seen ? "unlabelled" : ["no target", "1 target"][targets.length] ?? `${targets.length} targets`;
  element("status").className = seen ? "labelled" : "";
  if (document.activeElement !== element("position")) element("position").value = index + 1;
  Object.assign(element("progress"), { max: total, value: labelled.size });
  element("count").textContent = `${labelled.size} of ${total} labelled`;
  element("labeller").textContent = labeller;
  element("contrast").textContent = viewer.localContrast ? "view" : "frame";
  element("review").hidden = !folder.proposes;
  element("proposals").textContent = openProposals().length;
  [...element("sizes").children].forEach((button, i) => button.setAttribute("aria-pressed", SIZES[i] === size));
  element("targets").replaceChildren(...targets.map(targetItem));
  renderView();
}

function perform(name) {
  actions[name]();
  render();
}

watchPointer(viewer, {
  onClick: addTarget,
  onBox: (box) => addTarget({ x: Math.round((box[0] + box[2]) / 2), y: Math.round((box[1] + box[3]) / 2), box }),
  onMove: renderView,
});
for (const button of document.querySelectorAll("[data-action]"))
  button.addEventListener("click", (event) => {
    if (event.detail) button.blur(); // or Space, which pans, would press it again
    perform(button.dataset.action);
  });
window.addEventListener("keydown", (event) => {
  const key = event.key.toLowerCase(), shortcut = (event.ctrlKey || event.metaKey || event.altKey) && key !== "z";
  if (!KEYS[key] || shortcut || event.target === element("position")) return;
  event.preventDefault();
  if (!event.repeat || ["next", "previous", "zoomIn", "zoomOut"].includes(KEYS[key])) perform(KEYS[key]);
});
element("position").addEventListener("change", ({ target }) => {
  const wanted = Math.round(Number(target.value)) - 1;
  target.blur();
  inTurn(() => open(wanted));
});
window.addEventListener("beforeunload", (event) => unsaved && event.preventDefault());

inTurn(async () => {
  labelled = new Set(await api.json("labelled"));
  const bookmarked = folder.frames.indexOf(new URLSearchParams(location.hash.slice(1)).get("id"));
  await open(bookmarked >= 0 ? bookmarked : folder.frames.findIndex((id) => !labelled.has(id)));
});

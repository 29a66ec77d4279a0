// Names reach the page through textContent only.

const COLOURS = ["#e69f00", "#56b4e9", "#009e73", "#cc79a7", "#d55e00", "#0072b2", "#d6c800"], UNKNOWN = "#8b949e";
const STEPS = [1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21600, 86400]; // seconds in a bar
const ON_A_PAGE = 60, MOST_BARS = 60, MOST_PATHS = 5000, SIDE = 32, AXIS = 44;

const element = (id) => document.getElementById(id), made = (tag, fields) => Object.assign(document.createElement(tag), fields);
const loaded = (source) => new Promise((done) => source ? (made("img", { onload: ({ target }) => done(target), src: source })) : done(null));
const data = JSON.parse(element("data").textContent), { sources } = data;

// One axis of time: the clock if every recording has one, and else one recording after another.
const hasClock = sources.length > 0 && sources.every(({ clock }) => clock);
sources.reduce((offset, source) => {
  source.zero = hasClock ? Date.parse(`${source.clock}Z`) / 1000 : offset;
  return offset + source.to;
}, 0);
const begin = Math.min(...sources.map(({ zero, from }) => zero + from)), end = Math.max(...sources.map(({ zero, to }) => zero + to));
const step = STEPS.find((each) => (end - begin) / each < MOST_BARS) ?? 86400 * Math.ceil((end - begin) / 86400 / MOST_BARS);
const firstBar = Math.floor(begin / step), bars = Math.floor(end / step) - firstBar + 1;

const tracks = data.tracks.map(([source, number, name, sureness, start, seconds, speed, area, path, clip], place) =>
  ({ source: sources[source], time: sources[source].zero + start, number, name, sureness, start, seconds, speed, area, path, clip, place }));
const counts = Map.groupBy(tracks, ({ name }) => name), names = [...counts.keys()].sort();
const colour = (name) => (name === "unknown" ? UNKNOWN : COLOURS[names.indexOf(name) % COLOURS.length]);
const sheets = [], hidden = new Set(), lines = [];
let period = null, page = 0, chosen = [], anyTime = [], pointed = null, backdrop = null, paths = null;

function when(seconds, withDate = hasClock) {
  if (hasClock) return new Date(1000 * seconds).toISOString().slice(withDate ? 0 : 11, 19).replace("T", " ");
  return `${Math.floor(seconds / 3600)}:${new Date(1000 * seconds).toISOString().slice(14, 19)}`;
}

const chosenSource = () => sources[element("source").value];
const sceneSource = () => chosenSource() ?? sources[0];

function choose() {
  const slowest = Number(element("slowest").value), fastest = Number(element("fastest").value || Infinity), source = chosenSource();
  const key = element("order").value, sign = element("reverse").checked ? -1 : 1;
  anyTime = tracks.filter((track) =>
    !hidden.has(track.name) && (!source || track.source === source) && (track.speed ?? 0) >= slowest && (track.speed ?? 0) <= fastest);
  chosen = anyTime.filter(({ time }) => !period || (time >= period[0] && time < period[1]));
  chosen.sort((a, b) => sign * (a[key] < b[key] ? -1 : a[key] > b[key] ? 1 : a.time - b.time));
  page = 0;
  drawActivity();
  drawPaths();
  showCards();
}

function drawActivity() {
  const canvas = element("activity"), pen = canvas.getContext("2d"), { clientWidth: width, clientHeight: height } = canvas;
  [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
  pen.scale(devicePixelRatio, devicePixelRatio);
  const stacks = Array.from({ length: bars }, () => new Map());
  for (const { time, name } of anyTime) {
    const stack = stacks[Math.min(Math.max(Math.floor(time / step) - firstBar, 0), bars - 1)];
    stack.set(name, (stack.get(name) ?? 0) + 1);
  }
  const highest = Math.max(1, ...stacks.map((stack) => [...stack.values()].reduce((a, b) => a + b, 0)));
  const across = (width - AXIS) / bars, floor = height - 22, up = (floor - 8) / highest;
  pen.font = "12px system-ui, sans-serif";
  stacks.forEach((stack, bar) => {
    const time = (firstBar + bar) * step;
    let top = floor;
    pen.globalAlpha = !period || (time >= period[0] && time < period[1]) ? 1 : 0.25;
    for (const name of names.filter((each) => stack.has(each))) {
      pen.fillStyle = colour(name);
      pen.fillRect(AXIS + bar * across, (top -= up * stack.get(name)), Math.max(across - 1, 1), up * stack.get(name));
    }
    Object.assign(pen, { globalAlpha: 1, fillStyle: "#57606a" });
    const label = step >= 7200 ? when(time).slice(hasClock ? 5 : 0, -3) : when(time, false);
    if (bar % Math.ceil(90 / across) === 0 && AXIS + bar * across < width - 60) pen.fillText(label, AXIS + bar * across, height - 6);
  });
  pen.fillRect(AXIS, floor, width - AXIS, 1);
  for (const count of [0, highest]) pen.fillText(count, 2, floor - up * count + 4);
  const unit = step >= 3600 ? `${step / 3600} h` : step >= 60 ? `${step / 60} min` : `${step} s`;
  element("period").textContent = period ? `From ${when(period[0])} to ${when(period[1])}.` : `Tracks that begin in each ${unit}.`;
}

function stroke(pen, { path, name }, style = colour(name)) {
  pen.strokeStyle = pen.fillStyle = style;
  pen.beginPath();
  for (let at = 0; at < path.length; at += 2) pen.lineTo(path[at] + 0.5, path[at + 1] + 0.5);
  pen.stroke();
  pen.fillRect(path.at(-2) + 0.5 - 1.5 * pen.lineWidth, path.at(-1) + 0.5 - 1.5 * pen.lineWidth, 3 * pen.lineWidth, 3 * pen.lineWidth);
}

// They are drawn once for each choice, so that pointing and dragging stay quick. Of very many, an even share is.
function drawPaths() {
  const { size } = sceneSource(), canvas = element("scene"), scale = 1280 / size[0];
  [canvas.width, canvas.height] = size.map((side) => Math.round(side * scale));
  paths = made("canvas", { width: canvas.width, height: canvas.height });
  const pen = paths.getContext("2d"), alike = chosen.filter(({ source }) => String(source.size) === String(size));
  const stride = Math.ceil(alike.length / MOST_PATHS);
  pen.scale(scale, scale);
  Object.assign(pen, { lineWidth: (alike.length > 200 ? 1.5 : 3) / scale, globalAlpha: Math.min(Math.max(12 / Math.sqrt(alike.length), 0.15), 1) });
  for (let at = 0; at < alike.length; at += stride) stroke(pen, alike[at]);
  drawScene();
}

function drawScene(dragged) {
  const canvas = element("scene"), pen = canvas.getContext("2d"), scale = canvas.width / sceneSource().size[0];
  pen.reset();
  for (const layer of [backdrop, paths].filter(Boolean)) pen.drawImage(layer, 0, 0, canvas.width, canvas.height);
  pen.scale(scale, scale);
  Object.assign(pen, { lineWidth: 5 / scale, font: `${26 / scale}px system-ui, sans-serif`, textAlign: "center", textBaseline: "middle" });
  if (pointed) stroke(pen, pointed, "#fff");
  for (const [x0, y0, x1, y1] of [...lines, dragged].filter(Boolean)) {
    const reach = 70 / scale / (Math.hypot(x1 - x0, y1 - y0) || 1), [x, y] = [(x0 + x1) / 2, (y0 + y1) / 2];
    const [across, down] = [(y1 - y0) * reach, (x0 - x1) * reach];
    stroke(pen, { path: [x0, y0, x1, y1] }, "#ff2e88");
    stroke(pen, { path: [x, y, x + across / 2, y + down / 2] }, "#ff2e88");
    pen.fillText("forward", x + 1.3 * across, y + down);
  }
  element("command").textContent = [data.command, ...lines.map((line) => `--line ${line}`)].join(" ");
  element("command").hidden = element("clear").hidden = !lines.length;
}

function card(track) {
  const { name, sureness, number, source, start, time, seconds, speed, area, clip, place } = track;
  const link = made("a", { className: "card" }), picture = made("canvas", { width: SIDE, height: SIDE }), caption = made("span");
  if (clip) link.href = clip.split("/").map(encodeURIComponent).join("/");
  const onASheet = data.across ** 2, sheet = Math.floor(place / onASheet), row = Math.floor((place % onASheet) / data.across);
  (sheets[sheet] ??= loaded(data.sheets[sheet])).then((image) =>
    picture.getContext("2d").drawImage(image, -SIDE * (place % data.across), -SIDE * row));
  picture.style.borderColor = colour(name);
  const pace = speed === null ? "" : `, ${Math.round(speed)} px/s`;
  caption.append(made("b", { textContent: name === "unknown" ? name : `${name} ${Math.round(100 * sureness)} %` }));
  caption.append(`${when(hasClock ? time : start)}\n${seconds.toFixed(1)} s${pace}, ${Math.round(area)} px\n`);
  caption.append(`${sources.length > 1 ? `${source.name}, ` : ""}track ${number}${clip ? " ▶" : ""}`);
  link.append(picture, caption);
  for (const [event, value] of [["pointerenter", track], ["pointerleave", null]])
    link.addEventListener(event, () => {
      pointed = value;
      drawScene();
    });
  return link;
}

function showCards() {
  const first = page * ON_A_PAGE, shown = chosen.slice(first, first + ON_A_PAGE);
  element("cards").replaceChildren(...shown.map(card));
  element("shown").textContent = chosen.length ? `${first + 1} to ${first + shown.length} of ${chosen.length}` : "no track";
  element("earlier").disabled = !page;
  element("later").disabled = first + ON_A_PAGE >= chosen.length;
}

// `onDrag` gets both ends as shares of the canvas, and whether the button has been let go.
function watchDrags(canvas, onDrag) {
  let start = null;
  const handle = (event) => {
    const share = [event.offsetX / canvas.clientWidth, event.offsetY / canvas.clientHeight].map((at) => Math.min(Math.max(at, 0), 1));
    if (event.type === "pointerdown") {
      start = share;
      canvas.setPointerCapture(event.pointerId);
    }
    if (start) onDrag(start, share, event.type === "pointerup");
    if (event.type === "pointerup") start = null;
  };
  for (const type of ["pointerdown", "pointermove", "pointerup"]) canvas.addEventListener(type, handle);
}

async function showSource() {
  const { scene, size } = sceneSource();
  backdrop = await loaded(scene ?? sources.find((other) => String(other.size) === String(size)).scene);
  choose();
}

watchDrags(element("scene"), (from, to, isOver) => {
  const { size } = sceneSource(), line = [...from, ...to].map((share, axis) => Math.round(share * size[axis % 2]));
  if (isOver && Math.hypot(line[2] - line[0], line[3] - line[1]) > 3) lines.push(line);
  drawScene(isOver ? null : line);
});
watchDrags(element("activity"), ([from], [to], isOver) => {
  const width = element("activity").clientWidth, bar = (share) => firstBar + Math.floor(((share * width - AXIS) / (width - AXIS)) * bars);
  period = from === to ? null : [step * bar(Math.min(from, to)), step * (bar(Math.max(from, to)) + 1)];
  (isOver ? choose : drawActivity)();
});
for (const name of names) {
  const box = made("input", { type: "checkbox", checked: true }), label = made("label");
  box.style.accentColor = colour(name);
  box.addEventListener("change", () => {
    hidden[box.checked ? "delete" : "add"](name);
    choose();
  });
  label.append(box, ` ${name} (${counts.get(name).length})`);
  element("classes").append(label);
}
for (const id of ["slowest", "fastest", "order", "reverse"]) element(id).addEventListener("input", choose);
for (const [id, by] of [["earlier", -1], ["later", 1]])
  element(id).addEventListener("click", () => {
    page += by;
    showCards();
  });
element("clear").addEventListener("click", () => {
  lines.length = 0;
  drawScene();
});
element("source").append(new Option("all recordings", ""), ...sources.map(({ name }, place) => new Option(name, place)));
element("source").hidden = sources.length < 2;
element("source").addEventListener("input", showSource);
window.addEventListener("resize", drawActivity);

const where = sources.length === 1 ? sources[0].name : `${sources.length} recordings`, zone = hasClock && sources[0].zone;
element("heading").textContent = `${tracks.length} ${tracks.length === 1 ? "track" : "tracks"} in ${where}${zone ? ` (times in ${zone})` : ""}`;
if (sources.length) showSource();

// The server's interface. Every failure becomes an Error whose message can be shown.

const ARRAYS = { uint8: Uint8Array, uint16: Uint16Array, float32: Float32Array };

async function call(path, query = {}, body = undefined) {
  const post = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const response = await fetch(`/api/${path}?${new URLSearchParams(query)}`, body && post).catch(() => {
    throw Object.assign(new Error("the server does not answer; is mclc annotate still running?"), { offline: true });
  });
  if (!response.ok) throw Object.assign(new Error((await response.json()).error), { offline: response.status === 403 });
  return response;
}

export const json = async (...request) => (await call(...request)).json();

export const pause = (milliseconds) => new Promise((resume) => setTimeout(resume, milliseconds));

export async function untilOnline() {
  while (!(await call("training").catch(() => null))) await pause(1000);
}

export async function pixels(id, view) {
  const response = await call("pixels", { id, view });
  const values = new ARRAYS[response.headers.get("X-Type")](await response.arrayBuffer());
  const width = Number(response.headers.get("X-Width"));
  const range = response.headers.get("X-Range").split(" ").map(Number);
  return { id, values, width, height: values.length / width, range };
}

// Several 8-bit pictures of one size.
export async function pictures(...request) {
  const response = await call(...request), all = new Uint8Array(await response.arrayBuffer());
  const [width, height] = ["X-Width", "X-Height"].map((name) => Number(response.headers.get(name))), size = width * height;
  const picture = (_, i) => ({ values: all.subarray(i * size, (i + 1) * size), width, height, range: [0, 255] });
  return Array.from({ length: all.length / size }, picture);
}

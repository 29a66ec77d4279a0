// Geometry of targets. An outline is a list of [x, y] pixels.

const SIDES = [[1, 0], [-1, 0], [0, 1], [0, -1]];

export const within = ({ x, y }, [x0, y0, x1, y1], margin) =>
  x >= x0 - margin && x <= x1 + margin && y >= y0 - margin && y <= y1 + margin;

export const extent = ({ click, pixels }) =>
  pixels.reduce(
    ([x0, y0, x1, y1], [x, y]) => [Math.min(x0, x), Math.min(y0, y), Math.max(x1, x), Math.max(y1, y)],
    [click.x, click.y, click.x, click.y],
  );

export const covers = ({ click, pixels }, at) =>
  (click.x === at.x && click.y === at.y) || pixels.some(([x, y]) => x === at.x && y === at.y);

const distinct = (pixels) => [...new Map(pixels.map((pixel) => [String(pixel), pixel])).values()];

export const joined = (pixels, more) => distinct([...pixels, ...more]);

export function without(pixels, gone) {
  const keys = new Set(gone.map(String));
  return pixels.filter((pixel) => !keys.has(String(pixel)));
}

const onFrame = ([x, y], frame) => x >= 0 && y >= 0 && x < frame.width && y < frame.height;
const neighbours = (pixels) => distinct(pixels.flatMap(([x, y]) => SIDES.map(([dx, dy]) => [x + dx, y + dy])));
const ring = (pixels, frame) => without(neighbours(pixels), pixels).filter((pixel) => onFrame(pixel, frame));

// Half of `candidates`: those most like the target if `sign` is 1, and least like it if -1. A target may be dark.
function half(candidates, pixels, frame, sign) {
  const value = ([x, y]) => frame.values[y * frame.width + x];
  const mean = (list) => list.reduce((sum, pixel) => sum + value(pixel), 0) / list.length;
  const polarity = mean(pixels) < mean(ring(pixels, frame)) ? -1 : 1;
  const ranked = candidates.toSorted((a, b) => sign * polarity * (value(b) - value(a)));
  return ranked.slice(0, Math.ceil(ranked.length / 2));
}

// Growing and shrinking follow the frame's brightness, half a ring at a time.
export const grown = (pixels, frame) => joined(pixels, half(ring(pixels, frame), pixels, frame, 1));

export function shrunk(pixels, frame) {
  const rim = without(pixels, without(pixels, neighbours(ring(pixels, frame))));
  return pixels.length > 1 ? without(pixels, half(rim, pixels, frame, -1)) : pixels;
}

export function moved(click, dx, dy, frame) {
  const shift = (pixels = []) => pixels.map(([x, y]) => [x + dx, y + dy]).filter((pixel) => onFrame(pixel, frame));
  const box = click.box && click.box.map((value, i) => value + (i % 2 ? dy : dx));
  return { ...click, x: click.x + dx, y: click.y + dy, box, points: shift(click.points), outline: shift(click.outline) };
}

// Every pixel from one to the other, so that a fast stroke leaves no holes.
export function line(from, to, frame) {
  const steps = Math.max(Math.abs(to.x - from.x), Math.abs(to.y - from.y), 1);
  const along = (key, step) => Math.round(from[key] + ((to[key] - from[key]) * step) / steps);
  return Array.from({ length: steps + 1 }, (_, step) => [along("x", step), along("y", step)])
    .filter((pixel) => onFrame(pixel, frame));
}

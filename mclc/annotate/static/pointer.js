// Turns mouse, pen and touch input into clicks, boxes, panning and zooming.

const DRAG_FROM = 6; // CSS pixels; a shaky click is still a click

export function watchPointer(viewer, { onClick, onBox, onMove }) {
  const canvas = viewer.canvas;
  let press = null, spaceHeld = false;

  const boxTo = (at) => {
    const a = press.pixel, b = viewer.pixelAt(at), { width, height } = viewer.frame;
    const box = [Math.max(Math.min(a.x, b.x), 0), Math.max(Math.min(a.y, b.y), 0),
      Math.min(Math.max(a.x, b.x), width - 1), Math.min(Math.max(a.y, b.y), height - 1)];
    return box[0] <= box[2] && box[1] <= box[3] ? box : null;
  };
  const release = () => {
    press = viewer.marks.dragged = null;
    viewer.draw();
  };

  canvas.addEventListener("pointerdown", (event) => {
    if (!viewer.frame) return;
    const at = viewer.locate(event), { left, top, frame } = viewer;
    press = { at, left, top, frame, pixel: viewer.pixelAt(at), pans: event.button !== 0 || spaceHeld, dragging: false };
    canvas.setPointerCapture(event.pointerId);
  });
  canvas.addEventListener("pointermove", (event) => {
    const at = (viewer.pointer = viewer.locate(event));
    if (press && press.frame !== viewer.frame) release();
    if (press) {
      const across = at.u - press.at.u, down = at.v - press.at.v;
      press.dragging ||= Math.hypot(across, down) > DRAG_FROM * devicePixelRatio;
      if (press.pans) viewer.place(press.left + across, press.top + down);
      else if (press.dragging) viewer.marks.dragged = boxTo(at);
    }
    onMove();
  });
  canvas.addEventListener("pointerup", () => {
    const box = viewer.marks.dragged;
    if (press && !press.pans && press.frame === viewer.frame) {
      if (box && (box[0] < box[2] || box[1] < box[3])) onBox(box);
      else if (viewer.contains(press.pixel)) onClick(press.pixel);
    }
    release();
  });
  canvas.addEventListener("pointercancel", release);
  canvas.addEventListener("pointerleave", () => {
    viewer.pointer = null;
    onMove();
  });
  canvas.addEventListener("contextmenu", (event) => event.preventDefault());
  canvas.addEventListener("wheel", (event) => {
    event.preventDefault();
    viewer.zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.06 : 0.002)), viewer.locate(event));
    onMove();
  }, { passive: false });
  for (const type of ["keydown", "keyup"])
    window.addEventListener(type, (event) => {
      if (event.code !== "Space" || event.target !== document.body) return;
      event.preventDefault();
      spaceHeld = type === "keydown";
    });
  window.addEventListener("blur", () => (spaceHeld = false));
}

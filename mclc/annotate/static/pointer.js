// Turns mouse, pen and touch input into clicks, drags, panning and zooming.

const DRAG_FROM = 6; // CSS pixels; a shaky click is still a click

// `begin(pixel, event)` gives the gesture that a press starts: { drag(pixel), end(pixel, dragged), immediate }.
// `onSpace` is called when Space is released without having panned.
export function watchPointer(viewer, { begin, onMove, onSpace }) {
  const canvas = viewer.canvas;
  let press = null, spaceHeld = false, hasPanned = false;

  const release = () => {
    press = viewer.marks.dragged = viewer.marks.preview = null;
    viewer.draw();
  };

  canvas.addEventListener("pointerdown", (event) => {
    if (!viewer.frame) return;
    const at = viewer.locate(event), { left, top, frame } = viewer;
    const gesture = event.button !== 0 || spaceHeld ? null : begin(viewer.pixelAt(at), event);
    press = { at, left, top, frame, gesture, dragging: Boolean(gesture?.immediate) };
    hasPanned = spaceHeld;
    canvas.setPointerCapture(event.pointerId);
    if (press.dragging) gesture.drag(viewer.pixelAt(at));
  });
  canvas.addEventListener("pointermove", (event) => {
    const at = (viewer.pointer = viewer.locate(event));
    if (press && press.frame.id !== viewer.frame?.id) release();
    if (press) {
      const across = at.u - press.at.u, down = at.v - press.at.v;
      press.dragging ||= Math.hypot(across, down) > DRAG_FROM * devicePixelRatio;
      if (!press.gesture) viewer.place(press.left + across, press.top + down);
      else if (press.dragging) press.gesture.drag(viewer.pixelAt(at));
    }
    onMove();
  });
  canvas.addEventListener("pointerup", (event) => {
    if (press && press.frame.id === viewer.frame?.id) press.gesture?.end(viewer.pixelAt(viewer.locate(event)), press.dragging);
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
      if (type === "keyup" && spaceHeld && !hasPanned) onSpace();
      hasPanned &&= event.repeat;
      spaceHeld = type === "keydown";
    });
  window.addEventListener("blur", () => (spaceHeld = false));
}

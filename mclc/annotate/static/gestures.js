// What a press on the frame does: add a target, move one, correct its pixels, or draw a region to ignore.

import { covers, extent, joined, line, moved, within, without } from "./outline.js";

const BRUSH_REACH = 12; // pixels from a target within which the brush means that one

export function gestureAt(start, event, { editor, viewer, tool, size }) {
  const frame = viewer.frame;
  // The frame on screen is meant, even if the next is on its way.
  const onThisFrame = (action) =>
    editor.inTurn(async () => {
      if (frame.id !== editor.id) await editor.open(editor.folder.frames.indexOf(frame.id));
      await action();
    });
  const current = ({ click }) => editor.targets.find((each) => each.click.x === click.x && each.click.y === click.y);

  function boxTo(at) {
    const box = [Math.max(Math.min(start.x, at.x), 0), Math.max(Math.min(start.y, at.y), 0),
      Math.min(Math.max(start.x, at.x), frame.width - 1), Math.min(Math.max(start.y, at.y), frame.height - 1)];
    const hasExtent = box[0] <= box[2] && box[1] <= box[3] && (box[0] < box[2] || box[1] < box[3]);
    return hasExtent ? box : null;
  }

  function ignore() {
    return {
      drag: (at) => (viewer.marks.dragged = boxTo(at)),
      end: (at, dragged) => dragged && boxTo(at) && onThisFrame(() => editor.ignore(boxTo(at), event.shiftKey)),
    };
  }

  function add() {
    const middle = (box) => ({ x: Math.round((box[0] + box[2]) / 2), y: Math.round((box[1] + box[3]) / 2), box });
    return {
      drag: (at) => (viewer.marks.dragged = boxTo(at)),
      end(at, dragged) {
        const box = dragged && boxTo(at), click = { ...(box ? middle(box) : start), size };
        if (!viewer.contains(click)) return;
        onThisFrame(async () => {
          // The first half of a double click has only now been outlined.
          const there = event.shiftKey || box ? current({ click }) : editor.targets.find((each) => covers(each, click));
          if (there && !box) editor.chosen = there;
          else await editor.edit({ add: [click], remove: there ? [there.click] : [] });
        });
      },
    };
  }

  function move(target) {
    return {
      drag: (at) => (viewer.marks.preview = target.pixels.map(([x, y]) => [x + at.x - start.x, y + at.y - start.y])),
      end(at, dragged) {
        const click = moved(target.click, at.x - start.x, at.y - start.y, frame);
        const hasMoved = dragged && (at.x !== start.x || at.y !== start.y) && viewer.contains(click);
        onThisFrame(async () => {
          editor.chosen = current(target) ?? null;
          if (hasMoved && editor.chosen) await editor.replace(editor.chosen, click);
        });
      },
    };
  }

  function paint(target) {
    const apply = tool === "eraser" ? without : joined;
    let stroke = [], last = start;
    return {
      immediate: true,
      drag(at) {
        stroke = joined(stroke, line(last, at, frame));
        last = at;
        viewer.marks.preview = apply(target.pixels, stroke);
        viewer.draw();
      },
      end: () => onThisFrame(async () => {
        const now = current(target), outline = now && apply(now.pixels, stroke);
        if (!now || outline.length === now.pixels.length) return;
        if (outline.length) await editor.replace(now, { ...now.click, outline });
        else editor.say("a target keeps one pixel at least; Delete removes it");
      }),
    };
  }

  const distance = ({ pixels }) => Math.min(...pixels.map(([x, y]) => Math.hypot(x - start.x, y - start.y)));
  if (tool === "ignore") return ignore();
  if (tool === "click") {
    const hit = !event.shiftKey && editor.targets.find((target) => covers(target, start));
    return hit ? move(hit) : add();
  }
  const near = editor.targets.filter((target) => within(start, extent(target), BRUSH_REACH));
  const target = near.includes(editor.chosen) ? editor.chosen : near.sort((a, b) => distance(a) - distance(b))[0];
  return target ? paint(target) : { drag() {}, end: () => editor.inTurn(() => editor.say("start the stroke at a target")) };
}

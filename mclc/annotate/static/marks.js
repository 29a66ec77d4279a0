// Draws targets, proposals and ignored regions over a frame.

const OUTLINE = "#ff9d2e", DOUBTFUL = "#ffd75e", CORRECTED = "#5ee08a", CLICK = "#ff2e88", IGNORED = "#9aa1ad";
export const PROPOSAL = "#35c9ff";
export const KIND_COLOURS = { key: CLICK, yes: "#b9752a", doubtful: DOUBTFUL, proposed: PROPOSAL };

// Gives a blank canvas's pen, with a pixel for each of the screen's.
export function fitToScreen(canvas) {
  canvas.width = Math.round(canvas.clientWidth * devicePixelRatio);
  canvas.height = Math.round(canvas.clientHeight * devicePixelRatio);
  return canvas.getContext("2d");
}

export function drawMarks(pen, { scale, left, top }, marks) {
  const u = (x) => left + x * scale, v = (y) => top + y * scale, thin = Math.max(devicePixelRatio, 1);

  function stroke(colour, width, dash, trace) {
    Object.assign(pen, { strokeStyle: colour, lineWidth: width * thin });
    pen.setLineDash(dash.map((length) => length * thin));
    pen.beginPath();
    trace();
    pen.stroke();
    pen.setLineDash([]);
  }

  const rectangle = ([x0, y0, x1, y1], margin = 0) => () =>
    pen.rect(u(x0) - margin, v(y0) - margin, (x1 - x0 + 1) * scale + 2 * margin, (y1 - y0 + 1) * scale + 2 * margin);

  const border = (pixels) => () => {
    const inside = new Set(pixels.map(String));
    for (const [x, y] of pixels)
      for (const [dx, dy] of [[1, 0], [-1, 0], [0, 1], [0, -1]]) {
        if (inside.has(`${x + dx},${y + dy}`)) continue;
        pen.moveTo(u(x + (dx > 0)), v(y + (dy > 0)));
        pen.lineTo(u(x + (dx >= 0)), v(y + (dy >= 0)));
      }
  };

  function drawTarget(target) {
    const { click, pixels, doubts } = target, x = u(click.x + 0.5), y = v(click.y + 0.5);
    const plain = doubts.length || click.carried === "doubtful" ? DOUBTFUL : OUTLINE, own = click.outline.length ? CORRECTED : plain;
    const colour = target.isIgnored ? IGNORED : own, isCurrent = target === marks.current;
    stroke(colour, isCurrent ? 2.5 : 1.25, [], border(pixels));
    const isEasilyOverlooked = scale < 4 * thin || !pixels.length;
    if (isEasilyOverlooked) stroke(colour, isCurrent ? 2.5 : 1, click.carried ? [4, 3] : [], () => pen.arc(x, y, 14 * thin + Math.sqrt(pixels.length) * scale, 0, 7));
    if (click.box) stroke(CLICK, 1, [3, 3], rectangle(click.box));
    const dot = Math.min(Math.max(scale * 0.4, 2 * thin), 8 * thin);
    pen.fillStyle = target.isIgnored ? IGNORED : CLICK;
    if (!click.carried) pen.fillRect(x - dot / 2, y - dot / 2, dot, dot);
  }

  function drawProposal(proposal) {
    stroke(PROPOSAL, proposal === marks.currentProposal ? 2.5 : 1, [5, 3], rectangle(proposal.box, 8 * thin));
    const caption = [proposal.confidence.toFixed(2), u(proposal.box[0]) - 8 * thin, v(proposal.box[1]) - 12 * thin];
    Object.assign(pen, { font: `${12 * thin}px sans-serif`, fillStyle: PROPOSAL, strokeStyle: "#000", lineWidth: 3 * thin });
    pen.strokeText(...caption);
    pen.fillText(...caption);
  }

  if (!marks.hidden) {
    for (const places of marks.ignored ?? [])
      stroke(IGNORED, 1.5, [2, 4], () => {
        if (places.length === 1) pen.arc(u(places[0][0]), v(places[0][1]), 10 * scale, 0, 7);
        else [...places, places[0]].forEach(([x, y]) => pen.lineTo(u(x), v(y)));
      });
    marks.targets.forEach(drawTarget);
    marks.proposals.forEach(drawProposal);
  }
  if (marks.preview) stroke(CORRECTED, 1.5, [], border(marks.preview));
  if (marks.dragged) stroke(CLICK, 1, [], rectangle(marks.dragged));
  pen.lineWidth = thin;
}

// The training button and its progress.

import * as api from "./api.js";

const WORDS = { running: "Training: ", done: "Trained: ", failed: "Failed: " };

export function watchTraining({ button, restart, bar, message }, { onDone, onError }) {
  let running = false, stopped = false;

  function show({ state, share, message: text }) {
    const hasJustEnded = running && state === "done";
    running = state === "running";
    stopped = state === "stopped";
    button.textContent = running ? "Stop training" : stopped ? "Go on training" : "Train on these labels";
    restart.hidden = !stopped;
    Object.assign(bar, { hidden: !running, value: share });
    Object.assign(message, { textContent: (WORDS[state] ?? "") + text, className: state });
    if (hasJustEnded) onDone();
  }

  async function follow(first) {
    const wasFollowing = running;
    show(await first);
    while (running && !wasFollowing) {
      await api.pause(700);
      const status = await api.json("training").catch(() => null); // the next action reports a lost server
      if (status) show(status);
    }
  }

  const actions = new Map([[button, () => (running ? "stop" : stopped ? "resume" : "start")], [restart, () => "start"]]);
  for (const [each, action] of actions)
    each.addEventListener("click", () => {
      each.blur();
      follow(api.json("training", {}, { action: action() })).catch(onError);
    });
  follow(api.json("training")).catch(onError);
}

// The training button and its progress.

import * as api from "./api.js";

const WORDS = { running: "Training: ", done: "Trained: ", failed: "Failed: " };

export function watchTraining({ button, bar, message }, { onDone, onError }) {
  let running = false;

  function show({ state, share, message: text }) {
    const hasJustEnded = running && state === "done";
    running = state === "running";
    button.textContent = running ? "Stop training" : "Train on these labels";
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

  button.addEventListener("click", () => {
    button.blur();
    follow(api.json("training", {}, { action: running ? "stop" : "start" })).catch(onError);
  });
  follow(api.json("training")).catch(onError);
}

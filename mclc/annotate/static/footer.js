// All that a clip adds to the page: its player, timeline and strips, its keys, and its messages.

import { Player } from "./player.js";
import { Strip } from "./strip.js";
import { Timeline } from "./timeline.js";

const element = (id) => document.getElementById(id);

export class Footer {
  #sought = null;

  constructor(clip, viewer) {
    const { editor } = clip, onSeek = (number) => this.seek(number);
    Object.assign(this, { clip, viewer, editor });
    this.player = new Player(clip, (frame, number) => this.#showPlayed(frame, number));
    this.timeline = new Timeline(element("timeline"), clip, {
      onSeek,
      onRange(range) {
        clip.range = range;
        editor.onChange();
      },
    });
    this.strips = [
      new Strip(element("strip"), clip, { isSheet: false, onSeek }),
      new Strip(element("sheet"), clip, {
        isSheet: true,
        onSeek(number) {
          element("sheet").hidden = true;
          onSeek(number);
        },
      }),
    ];
    window.addEventListener("resize", () => this.render());
  }

  // They do nothing on a still.
  get actions() {
    const { clip, editor, player } = this, queued = (action) => () => editor.inTurn(() => clip.group && action());
    return {
      play: () => (player.isPlaying ? player.pause() : editor.inTurn(() => void (clip.group && !player.isPlaying && player.play()))),
      motion: queued(() => {
        editor.view = editor.view === "motion" ? "frame" : "motion";
        return editor.open(editor.index);
      }),
      sheet: () => (element("sheet").hidden = !element("sheet").hidden),
      follows: () => (editor.follows = !editor.follows),
      completeClip: queued(() => clip.complete(clip.whole)),
      cutAfter: queued(() => clip.deleteTrack({ ...clip.whole, from: clip.number + 1 })),
      cutBefore: queued(() => clip.deleteTrack({ from: 0, to: clip.number - 1 })),
      removeTrack: queued(() => clip.deleteTrack(clip.range ?? clip.whole)),
      nextTrack: () => editor.inTurn(() => clip.nextProposed()),
    };
  }

  // A drag asks for many frames, and only the last of those that wait is opened.
  seek(number) {
    const isWaiting = this.#sought !== null;
    this.player.pause();
    this.#sought = number;
    this.timeline.draw(number);
    if (isWaiting) return;
    this.editor.inTurn(() => {
      const wanted = this.#sought;
      this.#sought = null;
      return this.clip.open(wanted);
    });
  }

  // The box of the question's track in the open frame.
  get question() {
    const sighting = this.clip.proposed[0]?.find(([number]) => number === (this.player.number ?? this.clip.number));
    return sighting && { box: sighting[3], confidence: sighting[4] };
  }

  render() {
    const { clip, editor } = this, [asked] = clip.proposed;
    for (const id of ["clip", "clipKeys", "clipHelp"]) element(id).hidden = !clip.group;
    element("stillHelp").hidden = Boolean(clip.group);
    element("question").hidden = !asked;
    element("sheet").hidden ||= !clip.group;
    if (!clip.group) return;
    if (asked) element("question").firstElementChild.textContent = `The detector sees a track from #${asked[0][0]} to #${asked.at(-1)[0]}. Is it a target?`;
    element("play").lastElementChild.textContent = this.player.isPlaying ? "pause" : "play";
    element("range").textContent = clip.range ? `#${clip.range.from} to #${clip.range.to}` : "";
    element("following").textContent = element("following").title = this.#message;
    const now = this.#sought ?? this.player.number ?? clip.number;
    this.timeline.draw(now);
    for (const strip of this.strips.filter(({ canvas }) => !canvas.hidden)) strip.draw(now).catch(editor.onError);
  }

  get #message() {
    const { waiting, timeline, track } = this.clip;
    if (waiting || timeline?.following) return waiting || "following…";
    const stops = timeline?.stops.filter((stop) => stop.track === track) ?? [];
    return stops.map(({ number, reason }) => `Stopped at #${number}: ${reason}.`).join(" ");
  }

  #showPlayed(frame, number) {
    const { clip, viewer, editor } = this, clicks = clip.clicksByFrame.get(number) ?? [];
    const targets = clicks.map(([, x, y, track, carried]) => ({ click: { x, y, track, carried, outline: [] }, pixels: [], doubts: [] }));
    Object.assign(viewer.marks, { targets, proposals: [this.question].filter(Boolean), ignored: [] });
    viewer.show({ ...frame, id: editor.folder.frames[clip.group.start + number] });
    element("name").textContent = editor.folder.names[clip.group.start + number];
    element("position").value = number;
    this.timeline.draw(number);
  }
}

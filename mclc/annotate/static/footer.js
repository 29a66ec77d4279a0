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
    this.player = new Player(clip, (...played) => this.#showPlayed(...played));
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
      reopen: queued(() => clip.reopen(clip.range ?? clip.whole)),
      stop: () => editor.inTurn(() => clip.work.stop(false)),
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
    this.clip.noteAction();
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
    const sighting = this.clip.asked?.find(([number]) => number === (this.player.number ?? this.clip.number));
    return sighting && { box: sighting[3], confidence: sighting[4] };
  }

  render() {
    const { clip, editor } = this, { question, jobs } = clip.work;
    for (const id of ["clip", "clipKeys", "clipHelp"]) element(id).hidden = !clip.group;
    for (const id of ["stillHelp", "stillKeys"]) element(id).hidden = Boolean(clip.group);
    element("question").hidden = !question;
    if (question) element("question").firstElementChild.textContent = this.#questionText;
    element("stop").hidden = !jobs.length;
    element("sheet").hidden ||= !clip.group;
    if (!clip.group) return;
    element("play").lastElementChild.textContent = this.player.isPlaying ? "pause" : "play";
    element("range").textContent = clip.range ? `#${clip.range.from} to #${clip.range.to}` : "";
    element("following").textContent = element("following").title = this.#message;
    const now = this.#sought ?? this.player.number ?? clip.number;
    this.timeline.draw(now);
    for (const strip of this.strips.filter(({ canvas }) => !canvas.hidden)) strip.draw(now).catch(editor.onError);
  }

  get #questionText() {
    const { sightings, name, group } = this.clip.work.question, guess = name === "unknown" ? "" : ` (${name}?)`;
    const where = `from #${sightings[0][0]} to #${sightings.at(-1)[0]}${group === this.clip.group ? "" : ` of ${group.name}`}`;
    return `The detector sees a track${guess} ${where}. ${this.clip.isQuestionInView ? "Is it a target?" : "J shows it."}`;
  }

  get #message() {
    const { work, timeline, track } = this.clip;
    if (work.jobs.length) return `${work.jobs.toReversed().join("; ")}…`;
    const stops = timeline?.stops.filter((stop) => stop.track === track) ?? [];
    return stops.map(({ number, reason }) => `Stopped at #${number}: ${reason}.`).join(" ");
  }

  #showPlayed(frame, number, clicks) {
    const { clip, viewer, editor } = this, targets = clicks.map((click) => ({ click, pixels: [], doubts: [] }));
    Object.assign(viewer.marks, { targets, proposals: [this.question].filter(Boolean), ignored: [] });
    viewer.show({ ...frame, id: editor.folder.frames[clip.group.start + number] });
    element("name").textContent = editor.folder.names[clip.group.start + number];
    element("position").value = number;
    this.timeline.draw(number);
  }
}

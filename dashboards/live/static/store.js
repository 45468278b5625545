// Keeps everything that has been received of one run, and gives the run's state at any time. Panels only read it.

const CAUGHT = ["caught_too_fast", "caught_rolling_back"];
const VIOLATIONS = new Set([
  "catch_up", "misroute", "switch_moved", "stage_too_high", "entry_too_fast", "ran_off", "switch_too_fast", ...CAUGHT, "catch_overrun",
]);
const TOO_LATE_S = 0.1; // A stage that is set this shortly before a cut leaves a retarder has no time to act on it.
const SPARSEST_S = 1; // A moving cut is sampled at least this often.

// Returns the place and the speed between two samples. After the last sample, the speed is kept until the next is due.
function interpolate(samples, time_s) {
  const count = countUpTo(samples, time_s), before = samples[count - 1], after = samples[count];
  if (!after) return { ...before, s_m: before.s_m + before.speed_mps * Math.min(time_s - before.time_s, SPARSEST_S) };
  const share = (time_s - before.time_s) / (after.time_s - before.time_s);
  const mix = (key) => before[key] + share * (after[key] - before[key]);
  return { s_m: mix("s_m"), speed_mps: after.time_s - before.time_s > 2 * SPARSEST_S ? 0 : mix("speed_mps") };
}

class Store {
  cursor = {};
  version = 0; // Rises with every message.
  newest_s = 0; // Everything up to this time has arrived.
  arrived_ms = 0; // When rows last arrived, by the browser's clock.
  advanced_ms = 0; // When `newest_s` last rose, by the same clock.
  current = false; // Whether the store has caught up with the record.
  over = false;
  verdict = null;
  passes = []; // The passages as in result.json, in order of exit.
  health = [];
  visits = []; // Each entry of a cut into a position, in order of time.
  train = [{ time_s: 0, s_m: 0, speed_mps: 0 }]; // Samples of how far the train has been pushed.
  #groups = new Map();
  #seen_s = 0;

  constructor(scene) {
    this.scene = scene;
    Object.assign(SHOWN, scene.units, { tracks: scene.track_names });
    setText("error-unit", SHOWN.speed.label);
    this.cuts = new Map(scene.cuts.map((cut) => [cut.number, { ...cut, samples: [], estimates: [] }]));
    this.hints = new Map(scene.yard.positions.map(({ name }) => [name, []]));
    this.routes = new Map(scene.routes.map((route) => [route.track, route]));
    this.positionOf = new Map(scene.yard.retarders.map((r) => [r.name, scene.yard.positions[r.position]]));
  }

  take(message) {
    this.version += 1;
    const before_s = this.newest_s;
    if (message.type === "rows") this.#takeRows(message);
    if (this.newest_s > before_s) this.advanced_ms = performance.now();
    if (message.type === "judgement") {
      this.passes = message.passes.map((pass) => ({ ...pass, time_s: pass.exit_s }));
      this.verdict = message.verdict;
      this.newest_s = Math.max(this.newest_s, this.verdict?.simulated_s ?? 0);
    }
    if (message.type === "current") [this.current, this.over] = [true, message.over];
  }

  // Returns the events of one kind in order of time. `subject` narrows them to one device (a name) or one cut (a
  // number).
  of(kind, subject = null) {
    const key = `${kind} ${typeof subject} ${subject}`;
    if (!this.#groups.has(key)) this.#groups.set(key, []);
    return this.#groups.get(key);
  }

  valueAt(kind, subject, time_s, otherwise = 0) {
    return latest(this.of(kind, subject), time_s)?.value ?? otherwise;
  }

  // Returns the place and the speed of a cut's first axle. Until the cut has samples of its own, it moves with the
  // train.
  motionAt(cut, time_s) {
    if (cut.samples[0]?.time_s <= time_s) return interpolate(cut.samples, time_s);
    const { s_m, speed_mps } = interpolate(this.train, time_s);
    return { s_m: cut.start_m + s_m, speed_mps };
  }

  routeAt(cut, time_s) {
    return this.routes.get(this.valueAt("misroute", cut.number, time_s, cut.track));
  }

  stageAt(position, time_s) {
    return Math.max(...position.retarders.map((r) => this.valueAt("stage", this.scene.yard.retarders[r].name, time_s)));
  }

  // Returns the stage that acts on a visiting cut, as a row for each change. A retarder counts only while the cut is
  // in it, because before and after that its stage is meant for another cut.
  stagesOn({ cut, position }) {
    const spans = position.retarders.map((r) => {
      const { name } = this.scene.yard.retarders[r], at = (kind) => this.of(kind, cut.number).find((e) => e.device === name);
      return { name, from_s: at("enter")?.time_s ?? Infinity, to_s: at("leave")?.time_s ?? Infinity };
    });
    const times_s = spans.flatMap(({ name, from_s, to_s }) => [from_s, to_s, ...between(this.of("stage", name), from_s, to_s - TOO_LATE_S).map((e) => e.time_s)]);
    const stageAt = (time_s) => Math.max(...spans.map(({ name, from_s, to_s }) =>
      (from_s <= time_s && time_s < to_s ? this.valueAt("stage", name, Math.min(time_s, to_s - TOO_LATE_S)) : 0)));
    return times_s.filter(Number.isFinite).sort((a, b) => a - b).map((time_s) => ({ time_s, stage: stageAt(time_s) }))
      .filter(({ stage }, index, rows) => stage !== (rows[index - 1]?.stage ?? 0));
  }

  passOf({ cut, position }) {
    return this.passes.find((pass) => pass.cut === cut.number && pass.position === position.name);
  }

  // Returns the target that is in force. Once the passage is over, the target in its record is used.
  // A target of 0 stands for none.
  targetAt(visit, time_s) {
    const { cut, position } = visit, pass = this.passOf(visit);
    const aimed = between(this.of("target", cut.number), -1, time_s).findLast((e) => e.device === position.name);
    const rank = this.routeAt(cut, time_s).positions.indexOf(this.scene.yard.positions.indexOf(position));
    return (pass?.exit_s <= time_s ? pass.target_mps : (aimed?.value ?? cut.targets_mps[rank])) || null;
  }

  #takeRows({ cursor, whole_s, events = [], traces = [], health = [], hints = [], estimates = [] }) {
    this.cursor = cursor;
    for (const [time_s, kind, cut, other, device, s_m, speed_mps, value] of events) {
      if (kind !== "command") this.#takeEvent({ time_s, kind, cut, other, device, s_m, speed_mps, value });
    }
    for (const [time_s, number, s_m, speed_mps, radar_mps] of traces) {
      const cut = this.cuts.get(number);
      insert(cut.samples, { time_s, s_m, speed_mps, radar_mps });
      const pushed = s_m < 0 || !(this.of("detach", number)[0]?.time_s < time_s);
      if (pushed && time_s > this.train.at(-1).time_s) this.train.push({ time_s, s_m: s_m - cut.start_m, speed_mps });
    }
    for (const [time_s, wall_s, ticks, overruns, lateness_ms, work_ms, response_ms] of health) {
      this.health.push({ time_s, wall_s, ticks, overruns, lateness_ms, work_ms, response_ms });
    }
    for (const [time_s, number, position, final, stage, speed_mps, due_s] of hints) {
      insert(this.hints.get(position), { time_s, cut: this.cuts.get(number), final: Boolean(final), stage, speed_mps, due_s });
    }
    for (const [time_s, number, point, w0, sigma, stamps] of estimates) {
      insert(this.cuts.get(number).estimates, { time_s, point, w0, sigma, stamps });
    }
    this.arrived_ms = performance.now();
    this.#seen_s = Math.max(this.#seen_s, ...[events, traces, health].map((rows) => rows.at(-1)?.[0] ?? 0));
    this.newest_s = Math.max(this.newest_s, whole_s ?? this.#seen_s);
  }

  // Returns the catch track into which a cut has been sent by this time, if any.
  catchTrackAt(cut, time_s) {
    const event = CAUGHT.map((kind) => latest(this.of(kind, cut.number), time_s)).find(Boolean);
    return event && this.scene.yard.catch_tracks.find(({ name }) => name === event.device);
  }

  #takeEvent(event) {
    const { time_s, kind, device, s_m } = event, cut = this.cuts.get(event.cut);
    if (kind === "late" && 1000 * event.value < this.scene.cycle_ms) return; // The health panel shows these short delays.
    for (const subject of new Set([null, device, event.cut])) insert(this.of(kind, subject), event);
    if (VIOLATIONS.has(kind)) insert(this.of("violation"), event);
    if (kind === "train" && time_s > this.train.at(-1).time_s) this.train.push({ time_s, s_m, speed_mps: event.speed_mps });
    if (["stop", "shunt", "set_down"].includes(kind)) {
      // A standing cut that the locomotive moves jumps to its new place, because the twin only times that trip.
      const before = latest(cut.samples, time_s);
      if (before?.speed_mps === 0) insert(cut.samples, { ...before, time_s: time_s - 1e-3 });
      insert(cut.samples, { time_s, s_m, speed_mps: 0, radar_mps: null });
    }
    const position = this.positionOf.get(device);
    if (position && (kind === "enter" || kind === "leave")) {
      const visit = this.visits.findLast((one) => one.cut === cut && one.position === position);
      if (!visit) insert(this.visits, { time_s, cut, position, left_s: Infinity });
      else if (kind === "leave" && device === this.scene.yard.retarders[position.retarders.at(-1)].name) visit.left_s = time_s;
    }
  }
}

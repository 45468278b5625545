// Plots one passage: the cut's speed, the radar's readings, the target and the stage.

const HOLD_S = 2; // A finished passage stays this long before another takes its place.
const LONGEST_S = 30; // After this long another passage may take over, so that a stalled cut does not keep the panel.

class TracePanel {
  drawn = []; // The corners of the stage's line, each as a place and a stage.
  #version = -1;
  #followed = [];
  #anyTested;

  constructor(store, playhead) {
    Object.assign(this, { store, playhead });
    byId("position").onchange = () => (playhead.visit = null);
    this.#anyTested = store.scene.yard.positions.some(({ name }) => store.scene.test.controls.includes(name));
    const options = store.scene.yard.positions.map(({ name }, index) => new Option(name, index));
    byId("position").replaceChildren(new Option("latest braking", ""), ...options);
  }

  // Returns the braked passages to show one after another, each to its end. If any position is under test, only its
  // passages are taken.
  #brakings() {
    const { store } = this;
    if (this.#version === store.version) return this.#followed;
    const tested = store.visits.filter(({ position }) => store.scene.test.controls.includes(position.name));
    const braked = (this.#anyTested ? tested : store.visits).flatMap((visit) => {
      const [first] = store.stagesOn(visit);
      return first ? [{ time_s: first.time_s, visit }] : [];
    });
    let free_s = 0;
    this.#version = store.version;
    this.#followed = braked.sort((a, b) => a.time_s - b.time_s).filter(({ time_s, visit }) => {
      if (time_s < free_s) return false;
      free_s = Math.min(visit.left_s + HOLD_S, time_s + LONGEST_S);
      return true;
    });
    return this.#followed;
  }

  #visitAt(time_s) {
    const { store } = this, chosen = store.scene.yard.positions[byId("position").value];
    if (this.playhead.visit) return this.playhead.visit;
    if (chosen) return latest(store.visits.filter((visit) => visit.position === chosen), time_s);
    return latest(this.#brakings(), time_s)?.visit ?? latest(store.visits, time_s);
  }

  draw(time_s) {
    const { store } = this, sheet = new Sheet("trace"), { rem } = sheet, visit = this.#visitAt(time_s);
    if (!visit) return setText("braking", "No cut has come yet.");
    const { cut, position } = visit, pass = store.passOf(visit), until_s = Math.min(time_s, visit.left_s + 1);
    const from_m = position.start_m - store.scene.yard.radar_range_m, to_m = position.end_m + cut.wheelbase_m + 4;
    const samples = [...between(cut.samples, -1, until_s), { time_s: until_s, ...store.motionAt(cut, until_s), radar_mps: null }]
      .filter(({ s_m }) => s_m >= from_m && s_m <= to_m);
    const target_mps = store.targetAt(visit, time_s), done = pass?.exit_s <= time_s;
    const speeds_mps = [...samples.map((sample) => sample.speed_mps), target_mps ?? []].flat();
    const low = Math.max(Math.floor(2 * Math.min(...speeds_mps) - 0.6) / 2, 0), high = Math.ceil(2 * Math.max(...speeds_mps) + 0.6) / 2;
    const [left, right, top, floor] = [2.3 * rem, sheet.width, 1.6 * rem, sheet.height - 1.2 * rem], bottom = floor - 2.2 * rem;
    const x = (s_m) => left + ((s_m - from_m) / (to_m - from_m)) * (right - left);
    const y = (speed_mps) => bottom - ((speed_mps - low) / (high - low)) * (bottom - top);
    this.#caption(visit, target_mps, done && pass);
    if (!samples.length) return;

    sheet.box(x(position.start_m), top, x(position.end_m + cut.wheelbase_m), floor, COLOURS.line, 0.4);
    const step = roundStep(asSpeed(high - low), 5) / SHOWN.speed.factor, step_m = roundLength(to_m - from_m, 6);
    for (let speed = Math.ceil(low / step) * step; speed <= high + 1e-9; speed += step) {
      sheet.line([[left, y(speed)], [right, y(speed)]], COLOURS.line, 1);
      sheet.text(fixed(asSpeed(speed), 1), left - 0.4 * rem, y(speed), COLOURS.dim, { align: "right" });
    }
    for (let s_m = Math.ceil(from_m / step_m) * step_m; x(s_m) < right - 1.3 * rem; s_m += step_m) {
      sheet.text(place(s_m), x(s_m), floor + 0.75 * rem, COLOURS.dim);
    }
    const stages = Math.max(...position.retarders.map((r) => store.scene.yard.retarders[r].stages));
    const changes = between(store.stagesOn(visit), -1, until_s);
    this.drawn = [[samples[0].s_m, 0], ...changes.flatMap(({ time_s: at_s, stage }, index) => {
      const { s_m } = store.motionAt(cut, at_s);
      return [[s_m, changes[index - 1]?.stage ?? 0], [s_m, stage]];
    }), [samples.at(-1).s_m, changes.at(-1)?.stage ?? 0]];
    const steps = this.drawn.map(([s_m, stage]) => [x(s_m), floor - (stage / stages) * 1.9 * rem]);
    sheet.area([[steps[0][0], floor], ...steps, [steps.at(-1)[0], floor]], COLOURS.brake, 0.35);
    sheet.line(steps, COLOURS.brake, 0.1 * rem);
    for (const { s_m, radar_mps } of samples) {
      if (radar_mps != null) sheet.dot(x(s_m), clamp(y(radar_mps), top, bottom), 0.11 * rem, COLOURS.dim);
    }
    const level = (speed_mps, colour, dash) => sheet.line([[left, y(speed_mps)], [right, y(speed_mps)]], colour, 0.11 * rem, { dash });
    if (target_mps != null) level(target_mps, COLOURS.text, [0.5 * rem, 0.35 * rem]);
    const curve = samples.map((sample) => [x(sample.s_m), y(sample.speed_mps)]);
    sheet.line(curve, COLOURS.speed, 0.6 * rem, { alpha: 0.13, cap: "round" });
    sheet.line(curve, COLOURS.speed, 0.17 * rem, { cap: "round" });
    const tip = done ? [x(store.motionAt(cut, pass.exit_s).s_m), y(pass.exit_mps)] : curve.at(-1);
    sheet.glow(...tip, rem, COLOURS.speed, 0.8);
    sheet.dot(...tip, 0.25 * rem, COLOURS.text);
    [[`— speed, ${SHOWN.speed.label}`, "speed"], ["- - target", "text"], ["· · radar", "dim"], [`▄ stage on this cut, 0 to ${stages}`, "brake"]].forEach(([name, colour], index) =>
      sheet.text(name, left + [0, 6.2, 10.8, 15][index] * rem, 0.6 * rem, COLOURS[colour], { align: "left" }));
  }

  #caption({ cut, position }, target_mps, pass) {
    let text = `${position.name} · cut ${cut.number}, ${fixed(asMass(cut.mass_t), 0)} ${SHOWN.mass.label} · target ${fixed(asSpeed(target_mps))}`;
    if (pass && target_mps && fixed(pass.reachable_mps) !== fixed(target_mps)) text += `, reachable ${fixed(asSpeed(pass.reachable_mps))}`;
    if (pass) text += ` · exit ${fixed(asSpeed(pass.exit_mps))} · ${pass.judged ? `error ${signed(asSpeed(pass.error_mps))}` : "not judged"}`;
    setText("braking", text);
  }
}

// Draws what changes in the yard: switches, track circuits, retarders, cuts, and a flash at each coupling or safety
// event.

const CATEGORIES = ["light", "light-medium", "medium", "medium-heavy", "heavy"];
const FLASH_S = { coupling: 5, violation: 12 };
const WAKE_S = 3;

class YardPanel {
  drawn = new Map(); // By cut number: the cut's track, and its first axle's place and pixel.

  constructor(store) {
    this.store = store;
    const keys = [...CATEGORIES.map((name) => [name, name]), ["standing", "standing wagons"], ["lit", "circuit occupied"]];
    keys.push(["good", "switch leg"], ["brake", "braking, with stage"], ["alarm", "safety event"]);
    if (store.scene.yard.points.length) keys.push(["speed", "control point"]);
    if (store.scene.yard.caps.length) keys.push(["speed", "speed cap"]);
    setItems("legend", keys, ([colour, name]) => {
      const swatch = element("i", "");
      swatch.style.background = COLOURS[colour];
      return element("li", "", swatch, name);
    });
  }

  draw(time_s) {
    const sheet = new Sheet("yard"), size = [sheet.width, sheet.height, sheet.rem, devicePixelRatio].join();
    if (size !== this.size) {
      [this.size, this.geometry] = [size, new Geometry(this.store.scene, sheet)];
      drawScenery(this.store.scene, this.geometry);
    }
    this.drawn.clear();
    const cuts = [...this.store.cuts.values()]
      .map((cut) => ({ cut, route: this.#routeAt(cut, time_s), ...this.store.motionAt(cut, time_s) }))
      .filter(({ cut, s_m }) => s_m + cut.nose_m > this.geometry.from_m);
    for (const placed of cuts) this.#way(sheet, placed);
    this.#switches(sheet, time_s);
    this.#retarders(sheet, time_s);
    this.#caps(sheet, time_s);
    this.#stages(sheet, time_s);
    for (const placed of cuts) this.#wagons(sheet, placed);
    this.#numbers(sheet, cuts);
    this.#tags(sheet, cuts);
    this.#flashes(sheet, time_s);
  }

  #routeAt(cut, time_s) {
    return this.geometry.into(this.store.routeAt(cut, time_s), this.store.catchTrackAt(cut, time_s));
  }

  // Draws the route ahead of a rolling cut, and a trail behind it that grows with its speed.
  #way(sheet, { cut, route, s_m, speed_mps }) {
    const { geometry } = this, { gauge } = geometry, colour = COLOURS[cut.category];
    if (s_m < 0 || speed_mps <= 0) return;
    if (s_m < route.park_end_m && !route.catchTrack) sheet.line(geometry.path(route, s_m, route.park_end_m), colour, 0.16 * gauge, { alpha: 0.55 });
    const tail_m = s_m + cut.nose_m - cut.length_m;
    for (let part = 1; part <= 6; part += 1) {
      sheet.line(geometry.path(route, tail_m - (speed_mps * WAKE_S * part) / 6, tail_m), colour, gauge * (1 - part / 9), { alpha: 0.09 });
    }
  }

  #switches(sheet, time_s) {
    const { store, geometry } = this, { gauge } = geometry, { switches, switch_type } = store.scene.yard;
    switches.forEach(({ name, start_m, end_m }, index) => {
      const thrown = latest(store.of("throw", name), time_s), route = geometry.routeBy(index, thrown?.value ?? 0);
      const moving = time_s - thrown?.time_s < switch_type.throw_s;
      if (store.valueAt("circuit", name, time_s)) {
        this.#circuit(sheet, geometry.path(route, start_m, start_m + switch_type.circuit_m));
      }
      const leg = geometry.path(route, start_m + switch_type.points_m / 2, end_m - 2);
      sheet.line(leg, COLOURS.good, 0.22 * gauge, { alpha: 0.8, dash: moving ? [0.3 * gauge, 0.3 * gauge] : [] });
      sheet.dot(...leg[0], 0.24 * gauge, COLOURS.good);
      if (moving) sheet.glow(...leg[0], 2 * gauge, COLOURS.good, 0.8);
    });
  }

  #circuit(sheet, path) {
    const { gauge } = this.geometry;
    sheet.line(path, COLOURS.lit, 1.4 * gauge);
    sheet.line(path, COLOURS.panel, 1.05 * gauge, { alpha: 0.75 });
  }

  #retarders(sheet, time_s) {
    const { store, geometry } = this, { gauge, lane } = geometry, { retarders, positions } = store.scene.yard;
    positions.forEach((position, index) => {
      const routes = geometry.routesThrough(index), [route] = routes, width = Math.min(1.75 * gauge, 0.9 * lane * routes.length);
      for (const { name, start_m, end_m, stages } of position.retarders.map((r) => retarders[r])) {
        const path = geometry.path(route, start_m + 0.2, end_m - 0.2), share = store.valueAt("stage", name, time_s) / stages;
        if (share) sheet.glow(...geometry.point(route, (start_m + end_m) / 2), (2.5 + 3 * share) * gauge, COLOURS.brake, 0.3 + 0.4 * share);
        sheet.line(path, share ? COLOURS.brake : "#5c5546", share ? 2 * gauge : width);
        sheet.line(path, COLOURS.panel, 0.62 * width);
        sheet.line(path, COLOURS.rail, Math.max(0.13 * gauge, 1));
        if (store.valueAt("circuit", name, time_s)) this.#circuit(sheet, path);
      }
    });
  }

  // A capping retarder is red once it is found faulty, and faint while it is an idle spare. A cap glows while it brakes.
  #caps(sheet, time_s) {
    const { store, geometry } = this, { gauge } = geometry, count = (kind, name) => countUpTo(store.of(kind, name), time_s);
    store.scene.yard.caps.forEach(({ name, retarders, edges_m, working }, index) => {
      const route = geometry.routes.find((one) => one.caps.includes(index));
      if (count("capping", name) > count("capped", name)) sheet.glow(...geometry.point(route, edges_m[1]), 4 * gauge, COLOURS.brake, 0.7);
      retarders.forEach((retarder, n) => {
        const colour = count("cap_faulty", retarder) ? COLOURS.alarm : COLOURS.speed, alpha = n < working || count("spare", retarder) ? 0.9 : 0.3;
        sheet.line(geometry.path(route, edges_m[n] + 0.4, edges_m[n + 1] - 0.4), colour, 1.3 * gauge, { alpha });
      });
    });
  }

  #stages(sheet, time_s) {
    const { store, geometry } = this, { gauge } = geometry;
    store.scene.yard.positions.forEach((position, index) => {
      const [route] = geometry.routesThrough(index);
      const stage = store.stageAt(position, time_s), [startX, startY] = geometry.point(route, position.start_m);
      if (stage) {
        const falls = geometry.point(route, position.end_m)[1] > startY + 1;
        const [x, y] = [startX - (falls ? 1.1 * sheet.rem : 0), startY + gauge + 0.7 * sheet.rem];
        sheet.dot(x, y, 0.58 * sheet.rem, COLOURS.brake);
        sheet.text(stage, x, y + 0.05 * sheet.rem, COLOURS.ground, { bold: true, size: 0.9 * sheet.rem });
      }
    });
  }

  #wagons(sheet, { cut, route, s_m }) {
    const { geometry } = this, { gauge } = geometry;
    let front_m = s_m + cut.nose_m;
    for (const { length_m, category } of cut.wagons) {
      const ends_m = [front_m - length_m + 0.5, front_m - 0.5], body = geometry.path(route, ...ends_m);
      sheet.line(body, COLOURS.ground, 1.1 * gauge);
      sheet.line(body, COLOURS[category], gauge);
      sheet.line(body, COLOURS.ground, 0.55 * gauge, { alpha: 0.14 });
      sheet.line(ends_m.map(geometry.groundAt).map(([x, y]) => [x, y - 0.25 * sheet.rem]), COLOURS[category], 0.36 * sheet.rem, { alpha: 0.8 });
      front_m -= length_m;
    }
    this.drawn.set(cut.number, { track: route.track, s_m, pixel: geometry.point(route, s_m) });
  }

  // Writes each cut's number on its first wagon if it fits there, and otherwise behind the cut. The numbers of cuts
  // that stand close together are listed behind the last of them.
  #numbers(sheet, cuts) {
    const { geometry } = this, { gauge } = geometry, size = clamp(0.95 * gauge, 0.75 * sheet.rem, sheet.rem);
    const behind = new Map(); // by route
    const widthOf = (text) => 0.58 * size * String(text).length + 2;
    const write = ({ text, at: [x, y] }) => sheet.text(text, x - 0.3 * size, y, COLOURS.text, { size, halo: true, align: "right" });
    for (const { cut, route, s_m } of cuts) {
      const nose_m = s_m + cut.nose_m, first_m = cut.wagons[0].length_m, nose = geometry.x(nose_m);
      const room = 2 * (nose - geometry.x(nose_m - first_m / 2)); // The scale may change under the wagon.
      const fits = room > widthOf(cut.number) + 0.2 * size && gauge >= 0.75 * size;
      if (fits || s_m < route.park_end_m) {
        const [x, y] = geometry.point(route, nose_m - first_m / 2);
        sheet.text(cut.number, x, y + 0.06 * size, fits ? COLOURS.ground : COLOURS.text, { size, bold: true, halo: !fits });
        continue;
      }
      const before = behind.get(route), close = before && nose > before.at[0] - widthOf(before.text) - size;
      if (before && !close) write(before);
      const text = close ? `${cut.number}, ${before.text}`.replace(/^((?:\d+, ){3}).+/, "$1…") : cut.number;
      behind.set(route, { text, at: geometry.point(route, nose_m - cut.length_m) });
    }
    behind.forEach(write);
  }

  // Labels each cut in the neck with its speed and its track. A label that would cover another moves up.
  #tags(sheet, cuts) {
    const { geometry } = this, { rem } = sheet, taken = [];
    for (const { cut, route, s_m, speed_mps } of cuts) {
      if (s_m <= 0 || (route.catchTrack && !speed_mps) || s_m - cut.wheelbase_m >= route.park_end_m || geometry.neckScale < 0.1 * rem) continue;
      let [x, y] = geometry.point(route, s_m + cut.nose_m - cut.wagons[0].length_m / 2);
      const [, behindY] = geometry.point(route, s_m + cut.nose_m - cut.wagons[0].length_m);
      x += clamp(3 * (y - behindY), -3.2 * rem, 3.2 * rem); // Move the label to the free side of a slanting track.
      y = Math.max(y - geometry.gauge - 0.7 * rem, 0.6 * rem);
      while (taken.some(([atX, atY]) => Math.abs(atX - x) < 6 * rem && Math.abs(atY - y) < rem)) y -= 1.1 * rem;
      taken.push([x, y]);
      sheet.text(`${fixed(asSpeed(speed_mps), 1)} ${SHOWN.speed.label} → ${route.catchTrack?.name ?? trackName(route.track)}`, x, y, COLOURS.text, { size: 0.9 * rem, bold: true, halo: true });
    }
  }

  #flashes(sheet, time_s) {
    const { store, geometry } = this, { rem } = sheet;
    for (const [kind, lasts_s] of Object.entries(FLASH_S)) {
      for (const event of between(store.of(kind), time_s - lasts_s, time_s)) {
        const cut = store.cuts.get(event.cut), age = (time_s - event.time_s) / lasts_s, alpha = 1 - age * age;
        const [x, y] = geometry.point(this.#routeAt(cut, time_s), event.s_m + cut.nose_m);
        const hard = event.value > store.scene.limits.coupling_mps;
        const colour = kind === "violation" ? COLOURS.alarm : hard ? COLOURS.brake : COLOURS.good;
        const text = kind === "violation" ? event.kind.replaceAll("_", " ") : `${fixed(asSpeed(event.value))} ${SHOWN.speed.label}${hard ? ", too fast" : ""}`;
        sheet.glow(x, y, 3 * rem, colour, 0.6 * (1 - age));
        sheet.dot(x, y, (0.5 + 2.2 * Math.sqrt(age)) * rem, colour, { alpha: 1 - age, width: 0.15 * rem });
        const at = [Math.min(x, sheet.width - 5 * rem), y + (y < 3 * rem || kind === "violation" ? 1.5 : -1.5) * rem];
        sheet.text(text, ...at, colour, { size: rem, bold: true, halo: true, alpha });
      }
    }
  }
}

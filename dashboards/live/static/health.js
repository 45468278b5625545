// Shows the timing of the bench's loop, as it was when the run had reached the playhead's time.

const BEATS = 80;
const DURATIONS = [["lateness_ms", "lateness", "brake"], ["work_ms", "work", "speed"], ["response_ms", "response", "heavy"]];

class HealthPanel {
  constructor(store) {
    this.store = store;
    setText("loop", `${store.scene.test.clock === "realtime" ? "real time" : "lockstep"}, ${store.scene.cycle_ms} ms cycle`);
  }

  draw(time_s) {
    const { health, scene } = this.store, count = countUpTo(health, time_s), now = health[count - 1];
    const recent = health.slice(Math.max(count - BEATS, 0), count), pace = paceAt(this.store, time_s);
    const longest = (key) => recent.reduce((most, row) => (row[key] == null ? most : Math.max(most ?? 0, row[key])), null);
    const timed = scene.test.clock === "realtime";
    setFigures("health", [
      ["pace", pace == null ? "–" : `${fixed(pace, pace < 100 ? 1 : 0)}×`],
      ["ticks", fixed(now?.ticks, 0)],
      ["overruns", timed ? fixed(now?.overruns, 0) : "–", now?.overruns ? "warn" : ""],
      ...DURATIONS.map(([key, name]) => [`max ${name}`, longest(key) == null ? "–" : `${fixed(longest(key), 1)} ms`]),
    ]);
    const sheet = new Sheet("beats"), { rem } = sheet, shown = DURATIONS.filter(([key]) => longest(key) != null);
    if (!shown.length) {
      return sheet.text(timed ? "Nothing measured yet" : "No deadlines in lockstep", sheet.width / 2, sheet.height / 2, COLOURS.dim, { size: 0.9 * rem });
    }
    const top_ms = Math.max(scene.cycle_ms, ...shown.map(([key]) => longest(key))), floor = sheet.height - 1.4 * rem;
    const y = (duration_ms) => floor - (duration_ms / top_ms) * (floor - 1.5 * rem);
    sheet.line([[0, floor], [sheet.width, floor]], COLOURS.line, 1);
    sheet.line([[0, y(scene.cycle_ms)], [sheet.width, y(scene.cycle_ms)]], COLOURS.rail, 1, { dash: [4, 4] });
    shown.forEach(([key, name, colour], index) => {
      const points = recent.flatMap((row, at) => (row[key] == null ? [] : [[sheet.width * (1 - (recent.length - 1 - at) / (BEATS - 1)), y(row[key])]]));
      sheet.line(points, COLOURS[colour], 0.11 * rem);
      sheet.text(`— ${name}`, index * 5 * rem, floor + 0.9 * rem, COLOURS[colour], { align: "left" });
    });
    sheet.text("one cycle", 0, y(scene.cycle_ms) - 0.6 * rem, COLOURS.dim, { align: "left", halo: true });
  }
}

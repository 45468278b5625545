// Lists the latest events in words, newest first.

const TICKER_LINES = 11;
const ahead = (event) => (event.other == null ? "the standing wagons" : `cut ${event.other}`);
// For each kind of event, a function that returns the CSS class and the text of its line.
const TELLINGS = {
  detach: (e, { cuts }) => ["dim", `Cut ${e.cut} rolls free, for track ${trackName(cuts.get(e.cut).track)}`],
  push: (e) => ["warn", `The train has reached cut ${e.cut} again`],
  shunt: (e) => ["warn", `Cut ${e.cut} may not roll: humping stops for ${minutes(e.value)}`],
  set_down: (e, { cuts }) => ["", `Cut ${e.cut} is set down on track ${trackName(cuts.get(e.cut).track)}`],
  coupling: (e, { scene }) => {
    const hard = e.value > scene.limits.coupling_mps;
    return [hard ? "warn" : "good", `Cut ${e.cut} couples ${hard ? "too fast, " : ""}at ${fixed(asSpeed(e.value))} ${SHOWN.speed.label}`];
  },
  catch_up: (e) => ["alarm", `⚠ Cut ${e.cut} catches up with ${ahead(e)}`],
  misroute: (e) => ["alarm", `⚠ Cut ${e.cut} misrouted at ${e.device}, to track ${trackName(e.value)}`],
  switch_moved: (e) => ["alarm", `⚠ ${e.device} moves under or just ahead of cut ${e.cut}`],
  stage_too_high: (e) => ["alarm", `⚠ ${e.device} brakes cut ${e.cut} too hard for its axle load`],
  entry_too_fast: (e) => ["alarm", `⚠ Cut ${e.cut} enters ${e.device} too fast, at ${fixed(asSpeed(e.speed_mps))} ${SHOWN.speed.label}`],
  ran_off: (e) => ["alarm", `⚠ Cut ${e.cut} runs off the end of its track`],
  capped: (e) => ["", `Cut ${e.cut} leaves speed cap ${e.device} at ${fixed(asSpeed(e.speed_mps))} ${SHOWN.speed.label}`],
  cap_faulty: (e) => ["warn", `Capping retarder ${e.device} is found faulty`],
  spare: (e) => ["warn", `The spare ${e.device} takes over`],
  switch_too_fast: (e) => ["alarm", `⚠ Cut ${e.cut} takes ${e.device} too fast, at ${fixed(asSpeed(e.speed_mps))} ${SHOWN.speed.label}`],
  caught_too_fast: (e) => ["alarm", `⚠ Cut ${e.cut} is too fast, and is sent into ${e.device}`],
  caught_rolling_back: (e) => ["alarm", `⚠ Cut ${e.cut} rolls back into ${e.device}`],
  catch_overrun: (e) => ["alarm", `⚠ Cut ${e.cut} strikes ${e.other == null ? "the buffer stop" : `cut ${e.other}`} in ${e.device}`],
  fault: (e, { scene }) => ["warn", `Fault: ${scene.faults[e.value]}`],
  fault_over: (e, { scene }) => ["dim", `Fault over: ${scene.faults[e.value]}`],
  late: (e) => ["warn", `The bench was ${fixed(1000 * e.value, 0)} ms late`],
  lost: () => ["alarm", "The link is lost"],
  restored: () => ["good", "The link is back"],
  fallback: () => ["warn", "The controller is silent"],
  resumed: () => ["good", "The controller is heard again"],
};

class TickerPanel {
  constructor(store) {
    this.store = store;
  }

  draw(time_s) {
    const { store } = this, last = (rows) => between(rows, -1, time_s).slice(-TICKER_LINES);
    const lines = Object.entries(TELLINGS).flatMap(([kind, tell]) => last(store.of(kind)).map((e) => [e.time_s, ...tell(e, store)]));
    for (const pass of last(store.passes)) {
      const outcome = pass.judged ? `${signed(asSpeed(pass.error_mps))} ${SHOWN.speed.label} off` : `not judged: ${pass.not_judged_because}`;
      lines.push([pass.time_s, pass.judged ? "" : "dim", `Cut ${pass.cut} leaves ${pass.position}, ${outcome}`]);
    }
    setItems("ticker", lines.sort((a, b) => b[0] - a[0]).slice(0, TICKER_LINES), ([at_s, tone, text]) =>
      Object.assign(element("li", tone, element("time", "", minutes(at_s)), element("span", "", text)), { title: text }));
  }
}

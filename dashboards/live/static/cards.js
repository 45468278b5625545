// Shows the operator a card for each position, with the next hint, each final hint after it, or else the one that follows.

const STALE_MS = 800; // The record grows every 0.25 s, so this much silence is three batches that have not come.
const PACE_TOLERANCE = 0.15;
const PAST_M = 5;

class CardsPanel {
  constructor(store, playhead, views) {
    Object.assign(this, { store, playhead, views });
    const { yard, routes } = store.scene;
    const ofRank = (rank, some) => some.map((route) => yard.positions[route.positions[rank]]);
    const used = routes.filter(({ track }) => store.scene.cuts.some((cut) => cut.track === track));
    // The train decides which cards there are, so each card keeps its place for the whole run.
    this.positions = [...new Set([...ofRank(0, routes), ...ofRank(1, routes), ...ofRank(2, used)])];
  }

  // Returns the newest hint of each cut that has yet to leave the position, in the order of the train.
  #queue(position, time_s) {
    const { store } = this, index = store.scene.yard.positions.indexOf(position);
    const newest = new Map(between(store.hints.get(position.name), -1, time_s).map((hint) => [hint.cut, hint]));
    return [...newest.values()].flatMap((hint) => {
      const { cut } = hint, astray = !store.routeAt(cut, time_s).positions.includes(index);
      if (astray || store.motionAt(cut, time_s).s_m - cut.wheelbase_m > position.end_m + PAST_M) return [];
      const visit = store.visits.findLast((one) => one.cut === cut && one.position === position);
      return visit?.left_s <= time_s ? [] : [{ ...hint, entered: visit?.time_s <= time_s }];
    }).sort((a, b) => b.cut.start_m - a.cut.start_m);
  }

  draw() {
    const { names } = this.views, { present_s: time_s, blank } = this.playhead;
    const named = names.map((name) => this.store.scene.yard.positions.find((position) => position.name === name));
    const unknown = names.filter((_, index) => !named[index]);
    setText("notice", unknown.length ? `This yard has no position ${unknown.join(", ")}.` : "");
    setText("pace", blank || describePace(this.store, this.playhead));
    const cards = (names.length ? named.filter(Boolean) : this.positions)
      .map((position) => (blank ? { name: position.name, blank: true } : describeCard(position, this.#queue(position, time_s), time_s)));
    const room = Math.max(cards.length, 1);
    const columns = room < 3 ? 1 : Math.ceil(Math.sqrt(room));
    byId("cards").style.setProperty("--columns", columns);
    byId("cards").style.setProperty("--rows", Math.ceil(room / columns));
    setItems("cards", cards, buildCard);
  }
}

// Returns why the cards must be blank, or else nothing. A hint that is left standing would be taken for a current one.
function whyNoHints(connection, store, playhead) {
  if (store.over) return playhead.atEnd ? "No hints: the run has ended." : "";
  if (!connection) return playhead.time_s >= store.newest_s ? "No hints: the record ends here." : "";
  if (!connection.open || connection.trouble) return "No hints: the page has lost the bench.";
  if (!playhead.playing) return "No hints: the page is paused. Press L to follow the run.";
  const waiting = playhead.following || playhead.time_s >= store.newest_s;
  return waiting && performance.now() - store.advanced_ms > STALE_MS ? "No hints: nothing new comes from the bench." : "";
}

// Returns a notice unless the cards follow a run in real time.
function describePace(store, playhead) {
  if (!playhead.playing) return "Paused. These hints are not live.";
  if (!playhead.following) return `Playback at ${playhead.rate}× real time. These hints are not live.`;
  const pace = paceAt(store, Infinity) ?? 1;
  if (Math.abs(pace - 1) <= PACE_TOLERANCE) return "";
  return `Running at ${fixed(pace, 1)}× real time. An operator would have ${pace > 1 ? "more" : "less"} time than this.`;
}

function countdown({ entered, due_s }, time_s) {
  if (entered) return "inside";
  return due_s > time_s ? `${fixed(due_s - time_s, 1)} s` : "due";
}

function describeCard({ name }, [hint, ...later], time_s) {
  if (!hint) return { name };
  const standing = ({ final }) => (final ? "final" : "provisional");
  const order = ({ stage, speed_mps }) => (stage ? `stage ${stage}, ${fixed(asSpeed(speed_mps), 1)}` : "let through");
  const following = later.filter(({ final }) => final).map((one) => ({
    cut: one.cut.number, track: trackName(one.cut.track), stage: one.stage, order: order(one), due: countdown(one, time_s),
  }));
  const [next] = later;
  return {
    following, name, kind: standing(hint), cut: hint.cut.number, track: trackName(hint.cut.track), stage: hint.stage,
    speed: fixed(asSpeed(hint.speed_mps), 1), due: countdown(hint, time_s),
    after: next ? [`then ${next.cut.number}: ${order(next)}`, standing(next)] : [],
  };
}

function buildCard({ name, kind = "idle", cut, track, stage, speed, due, after, following = [], blank }) {
  const small = (text) => element("small", "", text), bold = (role, text) => element("b", role, text);
  const row = (role, ...parts) => element("p", role, ...parts), span = (...parts) => element("span", "", ...parts);
  const order = stage
    ? [span(small("stage"), bold("stage", stage)), span(small(`exit speed, ${SHOWN.speed.label}`), bold("speed", speed))]
    : [bold("through", "let it through")];
  const band = (next) => element("div", `following${next.stage ? "" : " free"}`,
    row("", span(small("FINAL cut "), bold("next-cut", next.cut), small(` track ${next.track}`)), bold("next-due", next.due)),
    row("", bold("command", next.order), small(next.stage ? SHOWN.speed.label : "")));
  const rows = kind === "idle" ? [row("", bold("name", name), small(blank ? "" : "no cut coming"))] : [
    row("", bold("name", name), small(kind === "final" ? "FINAL" : kind), bold("due", due)),
    row("who", span(small("cut "), bold("cut", cut)), span(small("track "), bold("track", track))),
    row("order", ...order),
    ...(following.length ? following.map(band) : [row("after", ...after.map((text) => span(text)))]),
  ];
  const card = element("article", `card ${kind}${stage === 0 ? " free" : ""}${following.length ? " shared" : ""}`, element("div", "", ...rows));
  card.style.setProperty("--bands", following.length);
  return card;
}

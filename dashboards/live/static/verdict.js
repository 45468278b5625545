// Shows the verdict once the playhead has come to the end, and a strip with the cases of a suite or the runs of a shift.

const WORST_CUTS = 3;
const NAMED_PARTS = 12; // In a longer strip, a case that passed or is still to come is only a sign.
const SIGNS = { pass: "✓", fail: "✗", inconclusive: "?" };

class VerdictPanel {
  #built = "";

  constructor(store, playhead, views, shelf) {
    Object.assign(this, { store, playhead, views, shelf });
    byId("parts").shown = null;
  }

  draw() {
    const { store, shelf, playhead } = this, verdict = shelf.verdict ?? store.verdict;
    const inView = playhead.atEnd && this.views.chosen === "usual";
    byId("verdict").hidden = !(verdict && playhead.atEnd);
    // The button keeps its room beside the verdict, so that the timeline does not change length under the pointer.
    Object.assign(byId("result"), { hidden: !shelf.verdict, className: inView ? "unseen" : "" });
    byId("result").onclick = () => shelf.showVerdict();
    const state = [shelf.version, playhead.atEnd].join();
    if (state === this.#built) return;
    this.#built = state;
    this.#strip();
    this.#verdict(playhead.atEnd ? verdict : null);
  }

  #verdict(verdict) {
    const { store, shelf } = this, { series } = shelf, alone = Boolean(verdict) && !shelf.verdict;
    const word = verdict?.verdict.toUpperCase() ?? "", whole = series?.whole ?? "suite or shift";
    byId("verdict").className = `${verdict?.verdict ?? ""}${alone ? " alone" : ""}`;
    setText("scope", alone ? `This is not the verdict of the ${whole}` : series ? `Verdict of the whole ${whole}` : "Verdict of this run");
    setText("verdict-word", alone ? `${store.scene.scenario} alone: ${verdict.verdict}` : word);
    const own = !series || alone, home = own ? store : series.parts.length === 1 ? shelf.find(series.parts[0].name) : null;
    const told = (text) => withLeads(shelf, home, text);
    byId("reasons").replaceChildren(...(verdict?.reasons ?? []).map((reason) => element("li", "", ...told(reason))));
    byId("diagnosis").replaceChildren(...(verdict?.diagnosis ?? []).map(({ text, cuts }) =>
      element("li", "", element("b", "", "Diagnosis: "), text, ...cuts.flatMap((cut, index) => [index ? "; " : " See ", ...told(cut)]))));
    const judged = own && verdict && verdict.verdict !== "pass" ? store.passes.filter((pass) => pass.counted) : [];
    const worst = judged.sort((a, b) => beyondAllowance(b) - beyondAllowance(a)).slice(0, WORST_CUTS);
    byId("worst").replaceChildren(...worst.flatMap((pass, index) =>
      [index ? "; " : "Largest errors: ", leadButton(shelf, leadToPass(store, pass), "lead", describePass(pass))]));
  }

  #strip() {
    const { store, shelf } = this, { series } = shelf;
    byId("series").hidden = !series;
    if (!series) return;
    const whole = series.verdict?.verdict;
    byId("whole").className = whole ?? "dim";
    setText("whole", `The ${series.whole}: ${whole?.toUpperCase() ?? "no verdict yet"}`);
    const parts = series.parts.map(({ name, verdict }) => {
      const held = shelf.find(name), running = held === shelf.newest && !held.over;
      return { name, verdict, running, held: Boolean(held), shown: held === store, short: series.parts.length > NAMED_PARTS };
    });
    setItems("parts", parts, ({ name, verdict, running, held, shown, short }) => {
      const sign = SIGNS[verdict] ?? (running ? "▸" : "·"), title = `${name}: ${verdict ?? (running ? "running" : "no verdict yet")}`;
      const bare = short && !held && (verdict ?? "pass") === "pass";
      const chip = element(held ? "button" : "span", `part ${verdict ?? "dim"}${shown ? " shown" : ""}`, bare ? sign : `${sign} ${title}`);
      return Object.assign(chip, { title, onclick: held ? () => this.#open(shelf.find(name)) : null });
    });
  }

  // Leads to the worst passage or the first safety event of a finished case, or else to its newest moment.
  #open(store) {
    const [event] = store.of("violation"), [pass] = farOff(store);
    if (store.over && (event || pass)) this.shelf.lead(pass ? leadToPass(store, pass) : leadToEvent(store, event));
    else this.shelf.show(store).playhead.jumpToLive();
  }
}

const describePass = (pass) => `cut ${pass.cut} at ${pass.position}, ${signed(asSpeed(pass.error_mps), 2)} ${SHOWN.speed.label}`;

// Returns what to tell a watcher whose page has lost the bench before the verdict came, or else nothing.
function describeAbsence(connection, shelf) {
  if (!connection || connection.open || !shelf.folders || shelf.verdict) return "";
  const quoted = (path) => (/^[\w/.:-]+$/.test(path) ? path : `"${path}"`), { run, test } = shelf.folders;
  return `This page has lost the bench, and has no verdict. If the test has ended, this command gives its result:\nhumpbench report ${quoted(test)}\nThis one plays the run again:\nhumpbench watch ${quoted(run)}`;
}

// Makes the buttons that lead to a cut. A lead is a store, a time and, if it has one, the visit to plot.

// Returns the judged passages that are further off than the limit for the worst error, worst first.
function farOff(store) {
  const beyond = (pass) => pass.judged && beyondAllowance(pass) > store.scene.limits.max_error_mps;
  return store.passes.filter(beyond).sort((a, b) => beyondAllowance(b) - beyondAllowance(a));
}

function leadToPass(store, pass) {
  const visit = store.visits.find(({ cut, position }) => cut.number === pass.cut && position.name === pass.position);
  return { store, time_s: pass.exit_s, visit };
}

function leadToEvent(store, { time_s, cut }) {
  return { store, time_s, visit: between(store.visits, -1, time_s).findLast((visit) => visit.cut.number === cut) };
}

// Returns the lead to a cut that a sentence names. `rest` is the text after the cut's number, which may name a
// position or a retarder. If it does not, the lead is to the cut's safety event, or else to its worst passage.
function leadToCut(store, number, rest) {
  const passes = store.passes.filter((pass) => pass.cut === number).sort((a, b) => beyondAllowance(b) - beyondAllowance(a));
  const after = /^(?: at|, which \w+| left| out of) (.*)/.exec(rest)?.[1] ?? "";
  const isNamed = (name) => after.startsWith(name) && !/^[\p{L}\p{N}_]/u.test(after.slice(name.length));
  const position = [...store.positionOf].find(([retarder, { name }]) => isNamed(name) || isNamed(retarder))?.[1];
  const named = passes.find((pass) => pass.position === position?.name);
  const event = store.of("violation").find(({ cut }) => cut === number);
  if (!named && event) return leadToEvent(store, event);
  return passes.length ? leadToPass(store, named ?? passes[0]) : null;
}

function leadButton(shelf, lead, className, ...children) {
  return Object.assign(element("button", className, ...children), { onclick: () => shelf.lead(lead) });
}

// Returns the pieces of a sentence, with a button for each cut that it names and that the page holds. A cut with no
// case before it belongs to `store`.
function withLeads(shelf, store, text) {
  const pieces = [];
  let from = 0;
  for (const found of text.matchAll(/(?:([\p{L}\p{N}_.-]+)[,:] )?\b(cut (\d+))/gu)) {
    const [whole, name, words, number] = found, to = found.index + whole.length;
    const ofCase = shelf.series?.parts.some((part) => part.name === name);
    if (ofCase) store = shelf.find(name);
    const lead = store && leadToCut(store, Number(number), text.slice(to)), label = ofCase ? whole : words;
    if (!lead) continue;
    pieces.push(text.slice(from, to - label.length), leadButton(shelf, lead, "lead", label));
    from = to;
  }
  return [...pieces, text.slice(from)];
}

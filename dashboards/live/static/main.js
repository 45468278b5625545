// Starts the page. The Connection delivers the server's messages to the Shelf, which has a Store for each run. The
// Playhead says which moment is shown, and Views says which panels are visible. Whenever any of those changes, each
// visible panel draws the store's state at the playhead's time.

const PANELS = {
  both: [HeadingPanel, VerdictPanel, TransportPanel],
  usual: [YardPanel, TracePanel, ErrorsPanel, HealthPanel, TickerPanel],
  operator: [CardsPanel, CurvesPanel],
};
const FRAME_MS = 1000 / 62; // The frame rate is capped, so that a fast screen takes no more processor time.

const page = { store: null, playhead: null, views: null, panels: [], connection: null, drawn: "", frame_ms: 0 };

const shelf = new Shelf((store) => {
  document.body.classList.remove("empty");
  Object.assign(page, { store, playhead: new Playhead(store), views: new Views(store.scene), drawn: "" });
  page.panels = Object.values(PANELS).flat().map((Panel) => new Panel(store, page.playhead, page.views, shelf));
  return { playhead: page.playhead, views: page.views };
});
const deliver = (message) => shelf.take(message);

function frame(now_ms) {
  requestAnimationFrame(frame);
  if (now_ms - page.frame_ms < FRAME_MS) return;
  const { store, playhead, views, connection } = page;
  playhead?.advance((now_ms - page.frame_ms) / 1000);
  page.frame_ms = now_ms;
  const [tone, words] = describeState(connection, store, playhead);
  byId("state").className = tone;
  setText("state", words);
  if (!store) return;
  setText("absence", describeAbsence(connection, shelf));
  playhead.blank = whyNoHints(connection, store, playhead);
  const view = [shelf.version, Object.values(playhead), location.hash, byId("position").value, innerWidth, innerHeight, devicePixelRatio].join();
  if (view === page.drawn) return;
  views.show();
  const shown = [...PANELS.both, ...PANELS[views.chosen]];
  for (const panel of page.panels) if (shown.includes(panel.constructor)) panel.draw(playhead.time_s);
  page.drawn = view;
}

const stored = JSON.parse(byId("stored").textContent);
if (stored) stored.forEach(deliver);
else page.connection = new Connection(() => (shelf.newest ? { run: shelf.newest.scene.key, ...shelf.newest.cursor } : {}), deliver);
requestAnimationFrame(frame);

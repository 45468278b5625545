// Shows the run's name and its totals.

const QUIET_MS = 5000;

class HeadingPanel {
  constructor(store) {
    this.store = store;
    const { scenario, yard, test, plant, started } = store.scene;
    document.title = `${scenario} · humpbench`;
    setText("scenario", scenario);
    const about = [yard.name, test.controller, test.link ?? "in process", `plant ${plant}`, new Date(started).toLocaleString()];
    setText("about", about.join(" · "));
  }

  draw(time_s) {
    const { store } = this, soFar = (kind) => between(store.of(kind), -1, time_s), violations = soFar("violation").length;
    const { sigma_mps } = spread(between(store.passes, -1, time_s));
    setText("clock", minutes(time_s));
    setFigures("totals", [
      ["cuts humped", `${new Set([...soFar("detach"), ...soFar("set_down")].map((event) => event.cut)).size} / ${store.cuts.size}`],
      [`sigma, ${SHOWN.speed.label}`, fixed(asSpeed(sigma_mps), 3)],
      ["couplings", String(soFar("coupling").length)],
      ["safety events", String(violations), violations ? "alarm" : ""],
    ]);
  }
}

// Returns the CSS class and the text of the badge beside the clock. A saved page has no connection.
function describeState(connection, store, playhead) {
  if (connection?.trouble) return ["warn", connection.trouble];
  if (store?.over) return ["", playhead.atEnd ? "Run ended" : playhead.playing ? "Playback" : "Paused"];
  if (!connection) return ["warn", "The record stops short"];
  if (!connection.open) return ["warn", "Reconnecting"];
  if (!store?.current) return ["", store ? "Loading" : "Connected"];
  const hintsAreStale = store.scene.advised && playhead.following && playhead.blank;
  if (hintsAreStale || performance.now() - connection.heard_ms > QUIET_MS) return ["warn", "No new data"];
  return playhead.following ? ["good", "Live"] : ["", `${minutes(store.newest_s - playhead.time_s)} behind live`];
}

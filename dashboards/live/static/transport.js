// Handles the playback controls: the time slider, its buttons and the keyboard.

class TransportPanel {
  constructor(store, playhead, views) {
    Object.assign(this, { store, playhead, views });
    byId("rate").replaceChildren(...RATES.map((rate) => new Option(`${rate}×`, rate)));
    byId("rate").onchange = ({ target }) => playhead.setRate(Number(target.value));
    byId("play").onclick = () => playhead.toggle();
    byId("live").onclick = () => playhead.jumpToLive();
    // The browser rounds the slider's value, which could leave it just short of the end.
    byId("slider").oninput = ({ target: { value, max } }) => playhead.seek(max - value < 1e-6 ? Infinity : Number(value));
    document.onkeydown = (event) => this.#press(event);
  }

  #press(event) {
    const { playhead } = this, step_s = event.shiftKey ? 30 : 5;
    const shift = (by) => () => playhead.setRate(RATES[RATES.indexOf(playhead.rate) + by] ?? playhead.rate);
    const action = {
      " ": () => playhead.toggle(),
      ArrowLeft: () => playhead.seek(playhead.time_s - step_s),
      ArrowRight: () => playhead.seek(playhead.time_s + step_s),
      Home: () => playhead.seek(0),
      End: () => playhead.jumpToLive(),
      l: () => playhead.jumpToLive(),
      f: () => (document.fullscreenElement ? document.exitFullscreen() : document.documentElement.requestFullscreen()),
      o: () => this.views.toggle(),
      "+": shift(1),
      "=": shift(1),
      "-": shift(-1),
    }[event.key];
    const itsOwn = event.target.tagName === "SELECT" || (event.target.tagName === "BUTTON" && event.key === " ");
    if (!action || itsOwn || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    action();
  }

  draw(time_s) {
    const { store, playhead } = this;
    Object.assign(byId("slider"), { max: store.newest_s, value: time_s, ariaValueText: minutes(time_s) });
    if (this.rate !== playhead.rate) byId("rate").value = this.rate = playhead.rate;
    byId("rate").hidden = byId("live").disabled = playhead.following;
    setText("play", playhead.atEnd ? "Replay" : playhead.playing ? "Pause" : "Play");
    setText("live", store.over ? "Jump to the end" : "Jump to live");
    setText("length", minutes(store.newest_s));
    const sheet = new Sheet("marks"), { rem } = sheet, middle = sheet.height / 2;
    const x = (at_s) => 0.2 * rem + (at_s / (store.newest_s || 1)) * (sheet.width - 0.4 * rem);
    sheet.line([[x(0), middle], [sheet.width - 0.2 * rem, middle]], COLOURS.line, 0.3 * rem, { cap: "round" });
    sheet.line([[x(0), middle], [x(time_s), middle]], COLOURS.speed, 0.3 * rem, { cap: "round" });
    for (const [kind, colour, from, to] of [["detach", "rail", 0.35, 0.7], ["fault", "brake", -0.35, -0.8], ["violation", "alarm", 0.9, -0.9]]) {
      for (const event of store.of(kind)) {
        sheet.line([[x(event.time_s), middle + from * rem], [x(event.time_s), middle + to * rem]], COLOURS[colour], 0.13 * rem);
      }
    }
  }
}

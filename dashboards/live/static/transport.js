// Handles the playback controls: the time slider, its buttons and the keyboard.

const MOST_FLAGS = 40; // Of each kind.

class TransportPanel {
  #flagged = -1;

  constructor(store, playhead, views, shelf) {
    Object.assign(this, { store, playhead, views, shelf });
    byId("flags").shown = null;
    byId("rate").replaceChildren(...RATES.map((rate) => new Option(`${rate}×`, rate)));
    byId("rate").onchange = ({ target }) => playhead.setRate(Number(target.value));
    byId("play").onclick = () => playhead.toggle();
    byId("live").onclick = () => this.#jumpToNewest();
    // The browser rounds the slider's value, which could leave it just short of the end.
    byId("slider").oninput = ({ target: { value, max } }) => playhead.seek(max - value < 1e-6 ? Infinity : Number(value));
    document.onkeydown = (event) => this.#press(event);
    // Some browsers press the button that has the focus when Space is let go. Enter still presses it.
    document.onkeyup = (event) => void (event.key === " " && event.preventDefault());
  }

  #jumpToNewest() {
    this.shelf.show(this.shelf.newest).playhead.jumpToLive();
  }

  // Puts a button over the timeline for each safety event, and for each passage that is too far off.
  #flag() {
    const { store, shelf } = this;
    if (this.#flagged === store.version) return;
    this.#flagged = store.version;
    const flags = [
      ...farOff(store).slice(0, MOST_FLAGS).reverse().map((pass) => ["warn", "▼", describePass(pass), leadToPass(store, pass)]),
      ...store.of("violation").slice(0, MOST_FLAGS).map((e) => ["alarm", "◆", TELLINGS[e.kind](e, store)[1], leadToEvent(store, e)]),
    ];
    setItems("flags", flags.map(([, , title]) => title), (title, index) => {
      const [tone, sign, , lead] = flags[index];
      return Object.assign(leadButton(shelf, lead, tone, sign), { title, ariaLabel: title });
    });
    flags.forEach(([, , , { time_s }], index) => {
      byId("flags").children[index].style.left = `calc(0.2rem + (100% - 0.4rem) * ${Math.min(time_s / store.newest_s, 1)})`;
    });
  }

  #press(event) {
    const { playhead } = this, step_s = event.shiftKey ? 30 : 5;
    const shift = (by) => () => playhead.setRate(RATES[RATES.indexOf(playhead.rate) + by] ?? playhead.rate);
    const action = {
      " ": () => playhead.toggle(),
      ArrowLeft: () => playhead.seek(playhead.time_s - step_s),
      ArrowRight: () => playhead.seek(playhead.time_s + step_s),
      Home: () => playhead.seek(0),
      End: () => this.#jumpToNewest(),
      l: () => this.#jumpToNewest(),
      f: () => (document.fullscreenElement ? document.exitFullscreen() : document.documentElement.requestFullscreen()),
      o: () => this.views.toggle(),
      "+": shift(1),
      "=": shift(1),
      "-": shift(-1),
    }[event.key];
    if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    action();
  }

  draw(time_s) {
    const { store, playhead } = this;
    Object.assign(byId("slider"), { max: store.newest_s, value: time_s, ariaValueText: minutes(time_s) });
    if (this.rate !== playhead.rate) byId("rate").value = this.rate = playhead.rate;
    byId("rate").hidden = byId("live").disabled = playhead.following;
    setText("play", playhead.atEnd ? "Replay" : playhead.playing ? "Pause" : "Play");
    setText("live", this.shelf.newest.over ? "Jump to the end" : "Jump to live");
    setText("length", minutes(store.newest_s));
    this.#flag();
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

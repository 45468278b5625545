// Keeps the runs that the page holds: the newest, and the earlier runs of its suite or shift that the server has sent.

class Shelf {
  version = 0; // Rises with every message.
  newest = null;
  shown = null;
  folders = null; // Where the bench keeps the newest run, and its suite or shift.
  #series = null;
  #earlier = new Map(); // By the run's key.

  // `present` is called with a store when the page is to show it. It returns the new playhead and views.
  constructor(present) {
    this.present = present;
  }

  // How the suite or the shift stands, or null if the run that is shown stands alone.
  get series() {
    return this.#series && this.shown?.scene.key.startsWith(`${this.#series.run_id}/`) ? this.#series : null;
  }

  // The verdict of the whole test, or null while it has none.
  get verdict() {
    return this.series ? this.series.verdict : this.shown.verdict?.in_suite ? null : this.shown.verdict;
  }

  take(message) {
    this.version += 1;
    if (message.type === "scene") this.#begin(new Store(message));
    else if (message.type === "series") this.#series = message;
    else if (message.type === "folders") this.folders = message;
    else if (message.type === "earlier") this.#keep(message.messages);
    else this.newest.take(message);
  }

  // Returns the store of a case by its name, if the page holds it.
  find(name) {
    const key = `${this.series?.run_id}/${name}`;
    return [this.shown, this.newest].find((store) => store.scene.key === key) ?? this.#earlier.get(key);
  }

  show(store) {
    this.version += 1;
    if (store !== this.shown) this.controls = this.present((this.shown = store));
    return this.controls;
  }

  // Pauses at a passage or at a safety event.
  lead({ store, time_s, visit }) {
    const { playhead, views } = this.show(store);
    playhead.hold(time_s, visit);
    views.showUsual();
  }

  showVerdict() {
    const { playhead, views } = this.show(this.newest);
    playhead.jumpToLive();
    views.showUsual();
  }

  #begin(store) {
    const testOf = ({ scene }) => scene.key.split("/")[0], sameTest = this.newest && testOf(this.newest) === testOf(store);
    // Someone who is looking into a passage or an earlier case is left there while the suite goes on.
    const busy = sameTest && (this.shown !== this.newest || this.controls.playhead.held);
    if (!sameTest) this.#earlier.clear();
    this.newest = store;
    if (!busy) this.show(store);
  }

  #keep([scene, ...messages]) {
    const store = new Store(scene);
    for (const message of messages) store.take(message);
    this.#earlier.set(scene.key, store);
  }
}

// Keeps the time that the page shows. It either follows a live run a little behind the newest row, or plays at a chosen
// rate.

const RATES = [0.25, 0.5, 1, 2, 4, 8, 16, 32, 64];
const WATCHABLE = { rate: 4, fastest: 24 };
const LAG_S = 1;
const BATCH_S = 0.3; // The record grows every 0.25 s, and the server reads it a little later.

class Playhead {
  time_s = 0;
  rate = WATCHABLE.rate;
  playing = true;
  following = false;
  held = false; // True while the playhead stands where a lead has put it.
  visit = null; // The visit that such a lead names.
  blank = ""; // Why no hint may be shown at this moment, if there is a reason.
  #chosen = false; // True once the viewer has used a control. The page then does not override that choice.
  #begun = false;
  #pace = 0;

  constructor(store) {
    this.store = store;
    this.lag_s = store.scene.advised ? BATCH_S : LAG_S;
    if (store.scene.advised) this.rate = 1;
  }

  // The time for hints and countdowns. While following, it estimates the bench's own time, which is ahead of the
  // playhead.
  get present_s() {
    const { store } = this, waited_s = Math.min((performance.now() - store.arrived_ms) / 1000, BATCH_S);
    return this.following ? store.newest_s + waited_s * (paceAt(store, Infinity) ?? 0) : this.time_s;
  }

  get atEnd() {
    return this.store.over && this.time_s >= this.store.newest_s;
  }

  seek(time_s) {
    [this.time_s, this.following, this.#chosen] = [clamp(time_s, 0, this.store.newest_s), false, true];
    [this.held, this.visit] = [false, null];
  }

  hold(time_s, visit = null) {
    this.seek(time_s);
    [this.playing, this.held, this.visit] = [false, true, visit];
  }

  toggle() {
    const again = this.atEnd;
    this.seek(again ? 0 : this.time_s);
    this.playing = again || !this.playing;
  }

  setRate(rate) {
    this.seek(this.time_s);
    this.rate = rate;
  }

  jumpToLive() {
    this.seek(this.store.newest_s);
    [this.playing, this.following, this.#pace] = [true, !this.store.over, 0];
  }

  advance(elapsed_s) {
    const { store } = this;
    if (store.current && !this.#begun) this.#begin();
    if (this.following) this.#follow(elapsed_s);
    else if (this.playing) this.time_s += this.rate * Math.min(elapsed_s, 1);
    this.time_s = Math.min(this.time_s, store.newest_s);
  }

  #begin() {
    this.#begun = true;
    if (this.#chosen || this.store.over || paceAt(this.store, Infinity) > WATCHABLE.fastest) return;
    [this.following, this.time_s] = [true, Math.max(this.store.newest_s - this.lag_s, 0)];
  }

  #follow(elapsed_s) {
    const { store } = this, behind_s = store.newest_s - this.time_s;
    if (elapsed_s > 2) this.time_s = store.newest_s; // The tab was hidden.
    else if (store.over || (!this.#chosen && behind_s > 2 * WATCHABLE.fastest * LAG_S)) {
      this.following = false;
      if (this.#chosen) this.time_s = store.newest_s;
    } else {
      // Rows come in batches, so a critically damped filter smooths the pace.
      this.#pace += (behind_s / this.lag_s - this.#pace) * Math.min((4 * elapsed_s) / this.lag_s, 1);
      this.time_s += this.#pace * elapsed_s;
    }
  }
}

// Returns the simulated seconds per second of the bench's wall clock, over the last few batches.
function paceAt({ health }, time_s) {
  const count = countUpTo(health, time_s), to = health[count - 1], from = health[Math.max(count - 9, 0)];
  return to?.wall_s > from?.wall_s ? (to.time_s - from.time_s) / (to.wall_s - from.wall_s) : null;
}

// Shows the braking errors of the passages that have ended, and their statistics as the verdict works them out.

// Each level has a shape as well as a colour.
const LEVELS = {
  upper: { sign: "▲", colour: "speed", corners: [[0, -1.2], [1.1, 0.9], [-1.1, 0.9]] },
  middle: { sign: "■", colour: "light", corners: [[-0.9, -0.9], [0.9, -0.9], [0.9, 0.9], [-0.9, 0.9]] },
  park: { sign: "◆", colour: "heavy", corners: [[0, -1.25], [1.25, 0], [0, 1.25], [-1.25, 0]] },
};

const beyondAllowance = (pass) => Math.abs(pass.error_mps) - pass.allowance_mps;

function spread(passes) {
  const errors = passes.filter((pass) => pass.counted).map((pass) => pass.error_mps), n = errors.length;
  const mean_mps = n ? errors.reduce((sum, error) => sum + error, 0) / n : null;
  const sigma_mps = n > 1 ? Math.sqrt(errors.reduce((sum, error) => sum + (error - mean_mps) ** 2, 0) / (n - 1)) : null;
  const worst = passes.filter((pass) => pass.judged).reduce((a, b) => (a && beyondAllowance(a) >= beyondAllowance(b) ? a : b), null);
  return { n, mean_mps, sigma_mps, worst_mps: worst && worst.error_mps };
}

class ErrorsPanel {
  constructor(store) {
    this.store = store;
  }

  draw(time_s) {
    const passes = between(this.store.passes, -1, time_s);
    const most = Math.max(...this.store.scene.routes.map((route) => route.positions.length));
    const present = Object.keys(LEVELS).filter((level, rank) => level === "park" || rank < most - 1);
    const rows = [...present, "all"].map((level) => {
      const { n, mean_mps, sigma_mps, worst_mps } = spread(passes.filter((pass) => level === "all" || pass.level === level));
      return [level, String(n), signed(asSpeed(mean_mps)), fixed(asSpeed(sigma_mps), 3), signed(asSpeed(worst_mps))];
    });
    setItems("levels", rows, (cells) => {
      const row = element("tr", "", ...cells.map((cell) => element("td", "", cell))), level = LEVELS[cells[0]];
      if (level) {
        row.firstChild.prepend(`${level.sign} `);
        row.firstChild.style.color = COLOURS[level.colour];
      }
      return row;
    });
    this.#plot(passes, time_s);
  }

  #plot(passes, time_s) {
    const sheet = new Sheet("errors"), { rem } = sheet, limit_mps = this.store.scene.limits.mean_error_mps;
    const reach_mps = 1.15 * Math.max(limit_mps, 0.01, ...passes.filter((pass) => pass.judged).map((pass) => Math.abs(pass.error_mps)));
    const [left, right, middle] = [2.8 * rem, sheet.width - 0.5 * rem, (sheet.height + 0.8 * rem) / 2];
    const span_s = Math.max(Math.min(time_s, (passes.at(-1)?.time_s ?? 0) + 30), 60);
    const y = (error_mps) => middle - clamp(error_mps / reach_mps, -1, 1) * (middle - 1.1 * rem);
    sheet.box(left, y(limit_mps), right, y(-limit_mps), COLOURS.good, 0.07);
    const mark_mps = reach_mps / 1.15;
    for (const error_mps of [-mark_mps, 0, mark_mps]) {
      sheet.line([[left, y(error_mps)], [right, y(error_mps)]], error_mps ? COLOURS.line : COLOURS.rail, 1);
      sheet.text(signed(asSpeed(error_mps), 2), left - 0.4 * rem, y(error_mps), COLOURS.dim, { align: "right" });
    }
    const unjudged = passes.filter((pass) => !pass.judged).length;
    const note = `band: the mean's limit, ±${Number(asSpeed(limit_mps).toPrecision(3))}${unjudged ? ` · hollow: ${unjudged} not judged` : ""}`;
    sheet.text(note, right, 0.45 * rem, COLOURS.dim, { align: "right", size: 0.75 * rem });
    for (const pass of passes) {
      const { colour, corners } = LEVELS[pass.level], at = [left + (pass.time_s / span_s) * (right - left), y(pass.error_mps)];
      const shape = corners.map(([dx, dy]) => [at[0] + dx * 0.24 * rem, at[1] + dy * 0.24 * rem]), age = (time_s - pass.time_s) / 4;
      if (age < 1) sheet.glow(...at, 1.2 * rem, COLOURS[colour], 1 - age);
      if (pass.judged) sheet.area(shape, COLOURS[colour], 0.9);
      else sheet.line([...shape, shape[0]], COLOURS.dim, 0.08 * rem);
    }
  }
}

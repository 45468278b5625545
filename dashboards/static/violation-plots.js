// Draws the first violation of each requirement over time, with a lane for each of its signals.
"use strict";

const LANE_PX = 80;

function drawViolation(number, { at_s, until_s, signals }) {
  const count = signals.length;
  const layout = {
    height: 80 + LANE_PX * count, margin: { l: 56, r: 12, t: 26, b: 44 }, showlegend: false,
    xaxis: axis("Time, s", { anchor: count > 1 ? `y${count}` : "y", zeroline: false }),
    shapes: [
      { type: "rect", x0: at_s, x1: until_s, yref: "paper", y0: 0, y1: 1, fillcolor: "rgba(179,38,30,0.08)", line: { width: 0 } },
      { type: "line", x0: at_s, x1: at_s, yref: "paper", y0: 0, y1: 1, line: { color: COLOURS.red, width: 1.5 } },
    ],
    annotations: [],
  };
  const traces = signals.map(({ name, unit, steps }, lane) => {
    const suffix = lane ? lane + 1 : "", top = 1 - lane / count - (lane ? 0.36 / count : 0);
    const values = steps.map(([, value]) => value), known = values.filter((value) => value !== null);
    const whole = known.every(Number.isInteger) && Math.max(...known) - Math.min(0, ...known) <= 4;
    const highest = Math.max(1, ...known);
    layout[`yaxis${suffix}`] = axis("", {
      domain: [Math.max(1 - (lane + 1) / count, 0), top], zeroline: false, fixedrange: true, nticks: 4,
      ...(whole && { tickvals: [...new Set([0, highest])], range: [-0.12 * highest, 1.12 * highest] }),
    });
    layout.annotations.push({
      text: plain(unit ? `${name}, ${unit}` : name), xref: "paper", x: 0, yref: "paper", y: top,
      xanchor: "left", yanchor: "bottom", showarrow: false,
    });
    return {
      x: steps.map(([time_s]) => time_s), y: values, yaxis: `y${suffix}`, mode: "lines",
      line: { shape: "hv", color: COLOURS.blue, width: 2 }, hovertemplate: "%{y} from %{x:.2f} s<extra></extra>",
    };
  });
  draw(`violation-plot-${number}`, traces, layout);
}

data.checks.forEach((check, index) => check.violation && drawViolation(index + 1, check.violation));

// Draws a yard's plan, and one track's profile with the speeds of the design runners.
"use strict";

const { plan } = data;
const MARGIN = { l: 64, r: 40, t: 52, b: 44, autoexpand: false };
const distance = (more) => axis("Distance from the crest, m", { range: [0, plan.end_m], ...more });
const joined = (items, pick) => items.flatMap((item) => [...pick(item), null]);

// Returns many marks or strokes as one trace. Each shows its own name under the pointer.
function marks(items, name, style) {
  return {
    x: joined(items, (item) => item.x), y: joined(items, (item) => item.y), name, mode: "markers",
    hovertext: joined(items, (item) => item.x.map(() => plain(item.name))), hoverinfo: "text+x", ...style,
  };
}

function labels(items, textposition, color) {
  return {
    x: items.map((item) => item.x[0]), y: items.map((item) => item.y[0]), text: items.map((item) => plain(item.name)),
    mode: "markers+text", marker: { size: 9, opacity: 0 }, // The invisible marker keeps the text off its line.
    textposition, textfont: { size: 11, color }, hoverinfo: "skip", showlegend: false, cliponaxis: false,
  };
}

function drawPlan(track) {
  const lanes = plan.lines.length, route = (line) => ({ ...line, name: `track ${line.track}` });
  const chosen = plan.lines.filter((line) => line.track === track).map(route);
  const points = (by_rule, name, symbol) =>
    marks(plan.control_points.filter((point) => point.by_rule === by_rule), name, { marker: { symbol, color: COLOURS.green, size: 9 } });
  const catchTracks = (faces, name, symbol) =>
    marks(plan.catch_tracks.filter((one) => one.faces === faces), name, { marker: { symbol, color: COLOURS.red, size: 10 } });
  // Control points with the same number are named once, on the lowest route that has one.
  const lowestLast = plan.control_points.toSorted((a, b) => a.y[0] - b.y[0]);
  const named = [...new Map(lowestLast.map((point) => [point.label, { ...point, name: point.label }])).values()];
  draw("plan-plot", [
    marks(plan.lines.map(route), "", { mode: "lines", line: { color: "#9aa5b3", width: 1 }, showlegend: false, hoverinfo: "skip" }),
    marks(chosen, `route to track ${track}`, { mode: "lines", line: { color: COLOURS.blue, width: 2 }, hoverinfo: "skip" }),
    marks(plan.retarders, "retarder", { mode: "lines", line: { color: COLOURS.orange, width: 7 } }),
    marks(plan.caps, "speed cap", { mode: "lines", line: { color: COLOURS.green, width: 7 } }),
    catchTracks(true, "catch track: too fast", "triangle-right"),
    catchTracks(false, "catch track: rolling back", "triangle-left-open"),
    marks(plan.switches, "switch", { marker: { color: COLOURS.ink, size: 6 } }),
    marks(plan.design_points, "design point", { marker: { symbol: "line-ns-open", color: COLOURS.soft, size: 8 } }),
    points(false, "control point in the file", "diamond"),
    points(true, "control point by rule", "diamond-open"),
    labels([...plan.positions, ...plan.caps], "top center", COLOURS.ink),
    labels(plan.switches.length < 16 ? plan.switches : [], "bottom center", COLOURS.soft),
    labels(named.length < 25 ? named : [], "bottom center", COLOURS.green),
  ].filter((trace) => trace.x.length), {
    height: Math.max(280, 110 + 15 * lanes), margin: MARGIN, xaxis: distance({ showgrid: false }),
    yaxis: axis("", { ...namedTicks(plan.lines.map((line) => line.track)), range: [lanes - 0.3 + (named.length && lanes / 30), -0.7], side: "right" }),
  });
}

function drawProfile(track) {
  const { slopes, curves, retarders, caps, switch_limits, design_m } = data.tracks.find((own) => own.track === track);
  const middle = ([from, to]) => (from + to) / 2, upright = { yref: "paper", y0: 0, y1: 1, layer: "below" };
  const ground = slopes.map((slope) => ({ ...slope, name: `${slope.grade} ‰` }));
  const wide = slopes.filter(({ x }) => x[1] - x[0] > plan.end_m / 60);
  const grades = wide.map(({ x, y, grade }) => ({ name: grade, x: [middle(x)], y: [middle(y)] }));
  const limits = (devices) => devices.map(({ name, x, limit_mps }) => ({ name, x, y: [limit_mps, limit_mps] }));
  const colours = [COLOURS.blue, COLOURS.green, COLOURS.orange];
  draw("profile-plot", [
    marks(ground, "", {
      mode: "lines+markers", line: { color: COLOURS.ink, width: 2 }, marker: { size: 5 }, showlegend: false, hoverinfo: "text+x+y",
    }),
    labels(grades, "top right", COLOURS.ink),
    ...curves.map((curve, n) => ({ ...curve, mode: "lines", line: { color: colours[n], width: 2 }, yaxis: "y2" })),
    marks(limits(retarders), "entry speed limit", { mode: "lines", line: { color: COLOURS.red, width: 2 }, yaxis: "y2" }),
    marks(limits(switch_limits), "switch speed limit", { mode: "lines", line: { color: COLOURS.red, width: 1, dash: "dot" }, yaxis: "y2" }),
  ].filter((trace) => trace.x.length), {
    height: 600, margin: MARGIN, xaxis: distance({ anchor: "y2" }),
    yaxis: axis("Height, m", { domain: [0.55, 1] }),
    yaxis2: axis("Speed, m/s", { domain: [0, 0.5], rangemode: "tozero" }),
    shapes: [
      ...retarders.map(({ x }) => ({ ...upright, type: "rect", x0: x[0], x1: x[1], fillcolor: "#fbeedd", line: { width: 0 } })),
      ...caps.map(({ x }) => ({ ...upright, type: "rect", x0: x[0], x1: x[1], fillcolor: "#e0f1e6", line: { width: 0 } })),
      { ...upright, type: "line", x0: design_m, x1: design_m, line: { color: COLOURS.soft, dash: "dot", width: 1 } },
    ],
  });
}

const choice = document.getElementById("track");
choice.value = data.hardest;
choice.onchange = () => [drawPlan, drawProfile].forEach((plot) => plot(Number(choice.value)));
choice.onchange();

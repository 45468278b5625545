// Draws one cut's speed, the retarders' stages and the track circuits, all against the same axis of distance.
"use strict";

const SPEED_PX = 300, STAGE_LANE_PX = 26, CIRCUIT_LANE_PX = 15, BETWEEN_PX = 14;
const CUT_MARGIN = { l: 70, r: 12, t: 72, b: 44 };

function speedCurve(name, points, style) {
  return {
    name, x: points.s_m, y: points.speed_mps, mode: "lines",
    hovertemplate: `%{y:.2f} ${SPEED.label} at %{x:.1f} ${LENGTH.label}`, ...style,
  };
}

function exitsOf(view) {
  return (view.exits ?? []).map((exit) => ({
    ...exit, ...data.passes.find((pass) => pass.cut === view.cut && pass.position === exit.position),
  })).filter((pass) => pass.target_mps);  // A controller that chooses its own targets may have declared none.
}

function describeExit(pass) {
  return [
    plain(pass.position), `target ${pass.target_mps.toFixed(2)} ${SPEED.label}`, `exit ${pass.exit_mps.toFixed(2)} ${SPEED.label}`,
    `error ${signed(pass.error_mps)} ${SPEED.label}`, pass.judged ? "judged" : `not judged: ${plain(pass.not_judged_because)}`,
  ].join("<br>");
}

// Plotly shows the nearest point, and some radar reading is nearly always nearer than a target's centre. So an empty
// label lies over each target, and takes the pointer first.
function targetCovers(view) {
  return exitsOf(view).flatMap((pass) => [...new Set([pass.reachable_mps, pass.target_mps])].map((y) => ({
    x: pass.s_m, y, text: " ", width: 18, height: 18, showarrow: false, hovertext: describeExit(pass),
    hoverlabel: { bgcolor: COLOURS.red },
  })));
}

function exitTraces(view) {
  const passes = exitsOf(view);
  const marks = (name, shown, key, marker) => ({
    name, x: shown.map((pass) => pass.s_m), y: shown.map((pass) => pass[key]), mode: "markers", marker,
    hoverinfo: "text", hovertext: shown.map(describeExit),
  });
  const unreachable = passes.filter((pass) => Math.abs(pass.reachable_mps - pass.target_mps) > 0.005);
  const outline = { color: COLOURS.red, size: 11, line: { width: 2 } };
  return [
    {
      ...marks("Target", passes, "target_mps", { ...outline, symbol: "diamond-open" }),
      // Each target is labelled, because a long cut's target can lie in the shading of the next position.
      mode: "markers+text", text: passes.map((pass) => plain(pass.position)), textposition: "top center",
      textfont: { color: COLOURS.red, size: 11 }, cliponaxis: false,
    },
    marks("Reachable", unreachable, "reachable_mps", { ...outline, symbol: "circle-open" }),
  ];
}

function stageTraces(retarders) {
  return retarders.flatMap((lane, index) => {
    const floor = retarders.length - 1 - index;
    const steps = (kind, name) => ({
      name, legendgroup: kind, showlegend: index === 0, yaxis: "y2", mode: "lines", hoverinfo: "text",
      x: lane[kind].map(([place_m]) => place_m * LENGTH.factor),
      y: lane[kind].map(([, stage]) => floor + 0.85 * stage / lane.top),
      hovertext: lane[kind].map(([place_m, stage]) =>
        `${plain(lane.name)}: ${kind} ${stage} at ${(place_m * LENGTH.factor).toFixed(1)} ${LENGTH.label}`),
    });
    const stage = steps("stage", "Stage");
    return [
      { ...stage, y: stage.x.map(() => floor), line: { width: 0 }, showlegend: false, hoverinfo: "skip" },
      { ...stage, line: { shape: "hv", width: 0 }, fill: "tonexty", fillcolor: "rgba(217,130,43,0.55)" },
      { ...steps("command", "Command"), line: { shape: "hv", width: 1, color: COLOURS.ink } },
    ];
  });
}

function circuitTrace(circuits, key, name, color) {
  const spans = circuits.flatMap((lane, row) => lane[key].map(([from_m, to_m]) =>
    ({ lane, row, from: from_m * LENGTH.factor, to: to_m * LENGTH.factor })));
  return {
    name, type: "bar", orientation: "h", yaxis: "y3", width: 0.62, marker: { color }, hoverinfo: "text",
    y: spans.map((span) => span.row), base: spans.map((span) => span.from),
    x: spans.map((span) => span.to - span.from),
    hovertext: spans.map(({ lane, from, to }) => `${plain(lane.name)} occupied, ${from.toFixed(1)} to ${to.toFixed(1)} ${LENGTH.label}`),
  };
}

// Stacks panels of these heights from the top down. Returns each one's Plotly domain, and their total height.
function stack(heights) {
  const total = heights.reduce((sum, height) => sum + (height && height + BETWEEN_PX), -BETWEEN_PX);
  let top = total;
  const domains = heights.map((height) => {
    const domain = [Math.max(top - height, 0) / total, Math.max(top, 0) / total];
    if (height) top -= height + BETWEEN_PX;
    return domain;
  });
  return { domains, total };
}

function drawCut(view, wholeWay) {
  const { retarders = [], circuits = [] } = view;
  const traces = [speedCurve("Planned", view.planned, { line: { color: COLOURS.soft, width: 1.5, dash: "dash" } })];
  if (view.actual) {
    traces.push(
      speedCurve("Radar", view.radar, { mode: "markers", marker: { color: COLOURS.green, size: 3.5, opacity: 0.5 } }),
      speedCurve("Actual", view.actual, { line: { color: COLOURS.blue, width: 2 } }),
      ...exitTraces(view),
      ...stageTraces(retarders),
      circuitTrace(circuits, "own", "Occupied by this cut", COLOURS.blue),
      circuitTrace(circuits, "others", "By another", COLOURS.faint),
    );
  }
  const { domains, total } = stack([SPEED_PX, STAGE_LANE_PX * retarders.length, CIRCUIT_LANE_PX * circuits.length]);
  const end = Math.max(view.neck_m, ...(wholeWay && view.actual ? view.actual.s_m.map((place) => place + 10) : []));
  const layout = {
    height: total + CUT_MARGIN.t + CUT_MARGIN.b, margin: CUT_MARGIN, barmode: "overlay", showlegend: true,
    legend: { orientation: "h", x: 0, y: 1 + 20 / total, yanchor: "bottom", traceorder: "normal" },
    xaxis: axis(`First axle's distance from the crest, ${LENGTH.label}`, {
      range: [-5, end], anchor: circuits.length ? "y3" : "y", zeroline: false,
      showspikes: true, spikemode: "across", spikethickness: 1, spikedash: "solid", spikecolor: COLOURS.faint,
    }),
    yaxis: axis(`Speed, ${SPEED.label}`, { domain: domains[0], rangemode: "tozero" }),
    shapes: view.positions.map((position) => ({
      type: "rect", x0: position.start_m, x1: position.end_m, yref: "paper", y0: 0, y1: 1,
      fillcolor: "rgba(29,95,168,0.08)", line: { width: 0 }, layer: "below",
    })),
    annotations: [...view.positions.map((position) => ({
      text: plain(position.name), x: (position.start_m + position.end_m) / 2, yref: "paper", y: 1,
      yanchor: "bottom", showarrow: false,
    })), ...targetCovers(view)],
  };
  const lanes = (title, names, places, more) => axis(title, { ...namedTicks(names, places), tickfont: { size: 11 }, ...more });
  if (retarders.length) {
    const places = retarders.map((_, index) => retarders.length - 0.6 - index);
    layout.yaxis2 = lanes("Stages", retarders.map((lane) => lane.name), places, {
      domain: domains[1], range: [-0.1, retarders.length],
    });
  }
  if (circuits.length) {
    layout.yaxis3 = lanes("Circuits", circuits.map((lane) => lane.name), undefined, {
      domain: domains[2], range: [circuits.length - 0.4, -0.6],
    });
  }
  return draw("cut-plot", traces.filter((trace) => trace.x.length), layout);
}

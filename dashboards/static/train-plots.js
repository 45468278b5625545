// Draws the braking errors and the intervals of the whole train. A click on a point shows that point's cut.
"use strict";

const LEVEL_MARKS = {
  upper: { color: COLOURS.blue, symbol: "circle" },
  middle: { color: COLOURS.orange, symbol: "square" },
  park: { color: COLOURS.green, symbol: "diamond" },
};

function errorTraces(place) {
  return data.levels.map((level, row) => {
    const passes = data.passes.filter((pass) => pass.counted && pass.level === level);
    const points = passes.map((pass, index) => place(pass, row, index));
    return {
      name: level, mode: "markers", x: points.map(([x]) => x), y: points.map(([, y]) => y),
      marker: { ...LEVEL_MARKS[level], size: passes.length > 100 ? 4 : 7, opacity: 0.7 },
      customdata: passes.map((pass) => pass.cut), hoverinfo: "text",
      hovertext: passes.map((pass) => `Cut ${pass.cut} at ${plain(pass.position)}: ${signed(pass.error_mps)} ${SPEED.label}`),
    };
  });
}

function drawErrors() {
  const { mean_error_mps: meanLimit, max_error_mps: passLimit } = data.criteria;
  const means = data.checks.filter((check) => check.criterion === "mean_error" && check.high !== null && check.unit === SPEED.label &&
    data.levels.includes(check.scope));
  const meanTrace = {
    mode: "markers", hoverinfo: "skip", showlegend: false, marker: { color: COLOURS.ink, size: 6 },
    x: means.map((check) => check.value), y: means.map((check) => data.levels.indexOf(check.scope) + 0.36),
    error_x: { array: means.map((check) => check.high - check.value), color: COLOURS.ink, thickness: 1.5 },
  };
  // Multiples of the golden ratio spread the points evenly, and the same way each time.
  const scattered = errorTraces((pass, row, index) => [pass.error_mps, row - 0.3 + 0.5 * ((index * 0.618) % 1)]);
  const reach = 1.08 * Math.max(passLimit, meanLimit, ...scattered.flatMap((trace) => trace.x.map(Math.abs)));
  draw("error-plot", [...scattered.map((trace) => ({ ...trace, showlegend: false })), meanTrace], {
    showlegend: true,
    xaxis: axis(`Error, ${SPEED.label}`, { range: [-reach, reach] }),
    yaxis: axis("", { ...namedTicks(data.levels), range: [data.levels.length - 0.45, -0.5] }),
    shapes: errorLimits(meanLimit, passLimit),
  }, jumpToCut);
  draw("error-by-cut-plot", errorTraces((pass) => [pass.cut, pass.error_mps]), {
    showlegend: true,
    xaxis: axis("Cut", { zeroline: false, ...(data.cuts.length < 12 && { tickvals: data.cuts.map((view) => view.cut) }) }),
    yaxis: axis(`Error, ${SPEED.label}`),
  }, jumpToCut);
}

function drawIntervals() {
  const planned = data.intervals.filter((interval) => interval.planned_s !== null);
  const short = (interval) => interval.interval_s < interval.minimum_s;
  const trace = (name, marker, belongs) => {
    const shown = planned.filter(belongs);
    return {
      name, mode: "markers", marker: { size: 7, opacity: 0.7, ...marker }, hoverinfo: "text",
      x: shown.map((interval) => interval.planned_s), y: shown.map((interval) => interval.interval_s),
      customdata: shown.map((interval) => interval.follower),
      hovertext: shown.map((it) => `Cuts ${it.leader} and ${it.follower} at ${plain(it.device)}<br>` +
        `${it.interval_s.toFixed(2)} s, planned ${it.planned_s.toFixed(2)} s, needed ${it.minimum_s.toFixed(2)} s`),
    };
  };
  // Cuts far apart in the train would squeeze the tight intervals, which matter, into a corner.
  const close = planned.filter((interval) => interval.neighbours || short(interval));
  const least = Math.min(0, ...close.flatMap((interval) => [interval.planned_s, interval.interval_s]));
  const most = Math.max(5, ...close.map((interval) => interval.planned_s));
  const range = [1.1 * least, 1.15 * most];
  draw("interval-plot", [
    trace("Switch", LEVEL_MARKS.upper, (interval) => interval.kind === "switch" && !short(interval)),
    trace("Retarder", LEVEL_MARKS.middle, (interval) => interval.kind === "retarder" && !short(interval)),
    trace("Too short", { color: COLOURS.red, symbol: "x", opacity: 1 }, short),
  ], {
    showlegend: true,
    xaxis: axis("Planned, s", { range }), yaxis: axis("Actual, s", { range: [...range] }),
    shapes: [{
      type: "line", x0: range[0], y0: range[0], x1: range[1], y1: range[1], layer: "below",
      line: { color: COLOURS.soft, width: 1, dash: "dash" },
    }],
  }, jumpToCut);
}

if (document.getElementById("error-plot")) drawErrors();
if (document.getElementById("interval-plot")) drawIntervals();

// Draws the plots that dashboards/study.py describes.
"use strict";

const PALETTE = [COLOURS.blue, COLOURS.orange, COLOURS.green, COLOURS.red, "#7b52ab", COLOURS.soft, "#2b9fc9", "#8a6d1b"];
const MODES = { line: "lines", dashed: "lines", points: "markers", both: "lines+markers" };

function seriesTraces(series, index, names) {
  const { name, y, style, low, high, labels, in_legend } = series;
  const colour = PALETTE[(series.colour ?? index) % PALETTE.length];
  const x = series.x.map((value) => (typeof value === "string" ? names.indexOf(value) : value));
  const common = { x, name: plain(name), showlegend: in_legend };
  if (style === "band") {
    const edge = { ...common, mode: "lines", line: { width: 0 }, hoverinfo: "skip" };
    return [{ ...edge, y: low, showlegend: false }, { ...edge, y: high, fill: "tonexty", fillcolor: `${colour}33` }];
  }
  const apart = (ends, sign) => y.map((value, n) => (value == null || ends[n] == null ? null : sign * (ends[n] - value)));
  return [{
    ...common, y, marker: { color: colour, ...(style !== "bars" && { size: 7 }) },
    ...(style === "bars" ? { type: "bar" } : { mode: MODES[style], line: { color: colour, width: 1.6, dash: style === "dashed" ? "dash" : "solid" } }),
    ...(labels && { hovertext: labels.map(plain) }),
    ...(low && high && {
      error_y: { array: apart(high, 1), arrayminus: apart(low, -1), symmetric: false, thickness: 1, width: 3, color: style === "bars" ? COLOURS.ink : colour },
    }),
  }];
}

data.plots.forEach((plots, section) => plots.forEach(({ x_title, y_title, series, surface, from_zero }, number) => {
  const names = [...new Set(series.flatMap((one) => one.x).filter((value) => typeof value === "string"))];
  const under = surface ? [{
    type: "contour", x: surface.x, y: surface.y, z: surface.z, colorscale: [[0, "#f4f8fc"], [1, "#6fa3d8"]],
    line: { width: 0.6, color: COLOURS.soft }, contours: { showlabels: true },
    colorbar: { title: { text: plain(surface.title), side: "right" }, thickness: 12 },
  }] : [];
  draw(`plot-${section}-${number}`, [...under, ...series.flatMap((one, index) => seriesTraces(one, index, names))], {
    height: 360,
    showlegend: series.filter((one) => one.in_legend).length > (surface ? 0 : 1),
    xaxis: axis(plain(x_title), names.length ? namedTicks(names) : {}),
    yaxis: axis(plain(y_title), from_zero ? { rangemode: "tozero" } : {}),
  });
}));

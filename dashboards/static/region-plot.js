// Draws a cut's admissible region, with its numbered bounds, the contours of the smallest interval, and the path of the
// search by Box's complex method.
"use strict";

if (data.region) {
  const { x, y, outline, smallest, path, mode, bounds, complex } = data.region;
  const quiet = { showlegend: false, hoverinfo: "skip" };
  const traces = [];
  if (smallest) {
    const best = Math.max(...path[2]);
    const size = [0.25, 0.5, 1, 2, 5].find((step) => best - Math.min(...path[2]) <= 8 * step) ?? 10;
    const end = Math.ceil(best / size) * size;
    traces.push({
      type: "contour", x, y, z: smallest, name: "Smallest interval, s", showlegend: true, showscale: false,
      contours: { coloring: "none", start: end - 10 * size, end, size, showlabels: true, labelfont: { size: 10, color: COLOURS.soft } },
      line: { color: "#9aa5b3", width: 1 },
      hovertemplate: "U′ %{x:.2f}, U″ %{y:.2f}: %{z:.2f} s<extra></extra>",
    });
  }
  traces.push({
    x: outline[0], y: outline[1], mode: "lines", fill: "toself", name: "Within bounds 1–7 and 12", hoverinfo: "skip",
    fillcolor: "rgba(23, 128, 109, 0.16)", line: { color: COLOURS.green, width: 1 },
  });
  for (const { line, spare } of bounds) {
    if (line) traces.push({ x: line[0], y: line[1], mode: "lines", line: { color: COLOURS.ink, width: 1.5 }, ...quiet });
    if (spare) {
      traces.push({
        type: "contour", x, y, z: spare, showscale: false, ...quiet,
        contours: { type: "constraint", operation: ">=", value: 0 },
        fillcolor: "rgba(179, 38, 30, 0.07)", line: { color: COLOURS.red, width: 1.5 },
      });
    }
  }
  const points = (from, to) => ({
    x: path[0].slice(from, to), y: path[1].slice(from, to),
    hovertext: path[2].slice(from, to).map((value, n) => `Point ${from + n + 1}: ${value.toFixed(2)} s`), hoverinfo: "text",
  });
  traces.push(
    { ...points(0, complex), name: "Box's first complex", mode: "markers", marker: { color: COLOURS.blue, symbol: "circle-open", size: 9 } },
    { ...points(complex), name: "Box's path", mode: "lines+markers", line: { color: COLOURS.blue, width: 1 }, marker: { size: 5 } },
    { x: [mode[0]], y: [mode[1]], name: "Planned mode", mode: "markers", marker: { color: COLOURS.orange, symbol: "star", size: 15, line: { color: COLOURS.ink, width: 1 } } },
  );
  draw("region-plot", traces, {
    height: 560,
    xaxis: axis("U′, out of the upper position, m/s", { range: [x[0], x.at(-1)], showgrid: false }),
    yaxis: axis("U″, out of the middle position, m/s", { range: [y[0], y.at(-1)], showgrid: false }),
    annotations: bounds.filter(({ label }) => label).map(({ number, label, spare }) => ({
      x: label[0], y: label[1], text: `<b>${number}</b>`, showarrow: false, bgcolor: "#fff", borderpad: 2,
      bordercolor: spare ? COLOURS.red : COLOURS.ink, font: { color: spare ? COLOURS.red : COLOURS.ink },
    })),
  });
}

// Draws the adviser's last estimate of each cut's w0, and the mean of its category, against the true value.
"use strict";

const estimated = data.estimates.filter((cut) => cut.point !== null);
if (estimated.length) {
  const column = (key) => estimated.map((cut) => cut[key]);
  const all = ["w0_true", "w0_estimate", "w0_mean"].flatMap(column), ends = [Math.min(...all), Math.max(...all)];
  const marks = (name, key, marker, more) => ({
    name, x: column("w0_true"), y: column(key), customdata: column("cut"), mode: "markers", marker,
    hovertemplate: "cut %{customdata}: %{y:.3f}, truly %{x:.3f} N/kN", ...more,
  });
  draw("estimate-plot", [
    { name: "exact", x: ends, y: ends, mode: "lines", line: { color: COLOURS.faint, width: 1 }, hoverinfo: "skip" },
    marks("category mean", "w0_mean", { color: COLOURS.orange, symbol: "circle-open", size: 7 }),
    marks("estimate", "w0_estimate", { color: COLOURS.blue, size: 5 }, {
      error_y: { array: column("w0_sigma").map((sigma) => 2 * sigma), color: COLOURS.blue, thickness: 1, width: 3 },
    }),
  ], { height: 360, xaxis: axis("True w0, N/kN"), yaxis: axis("Taken for w0, N/kN") }, goToCut);
}

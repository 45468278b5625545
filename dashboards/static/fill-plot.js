// Draws the wagons on each track through a shift, and marks the locomotive's moves.
"use strict";

function drawFill() {
  const causes = {
    room: "the next cut did not fit", foul: "wagons stood foul", complete: "its train was complete",
    misrouted: "a cut was misrouted", stuck: "the train did not move",
  };
  // Trimming and a pull-out often come together, so each kind keeps to its own part of the row.
  const marks = (kind, name, offset, marker) => {
    const work = data.work.filter((one) => one.kind === kind);
    return {
      name, mode: "markers", marker: { line: { color: "#fff", width: 0.8 }, ...marker }, hoverinfo: "text",
      x: work.map((one) => one.time_s / 3600), y: work.map((one) => data.tracks.indexOf(one.track) + offset),
      hovertext: work.map((one) => `${name}, track ${one.track}, ${one.wagons} wagons: ${causes[one.cause]}`),
    };
  };
  draw("fill-plot", [
    {
      type: "heatmap", x: data.edges_h, y: data.tracks.map((_, row) => row), z: data.wagons, zmin: 0, zmax: data.full, ygap: 1,
      colorscale: [[0, "#f4f6f9"], [1, "#5b93cf"]], colorbar: { title: { text: "Wagons" }, thickness: 12, outlinewidth: 0 },
      hovertemplate: "%{z} wagons<extra></extra>",
    },
    marks("trim", "Trimming", -0.2, { size: 7, color: COLOURS.orange }),
    marks("pull_out", "Pull-out", 0.15, { size: 10, color: COLOURS.ink, symbol: "triangle-right" }),
    marks("fetch", "Fetched cut", 0, { size: 9, color: COLOURS.red, symbol: "x" }),
  ], {
    height: Math.max(260, 110 + 18 * data.tracks.length), showlegend: true,
    xaxis: axis("Time, h", { range: [0, data.edges_h.at(-1)], showgrid: false }),
    yaxis: axis("Track", { ...namedTicks(data.tracks), range: [data.tracks.length - 0.5, -0.5] }),
  });
}

if (data.edges_h.at(-1) > 0) drawFill();

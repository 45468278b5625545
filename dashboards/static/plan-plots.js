// Draws the planned train's time-distance diagram with its intervals, and its humping speed.
"use strict";

{
  const { rides, intervals, speed, steady, stride_m: stride } = data.train;
  const SHOWN_S = 110;
  const KINDS = {
    switch: ["At a switch", COLOURS.green], retarder: ["At a retarder", COLOURS.orange], short: ["Too short", COLOURS.red],
  };

  // Each cut is a band from its first axle to its last.
  const bands = rides.map(({ cut, times_s: times, wheelbase_m: wheelbase }) => {
    const places = times.map((_, n) => n * stride);
    return {
      x: [...times, ...[...times].reverse()], y: [...places, ...places.map((place) => place - wheelbase).reverse()],
      mode: "lines", fill: "toself", fillcolor: "rgba(29, 95, 168, 0.18)", line: { color: COLOURS.blue, width: 0.8 },
      text: `Cut ${cut}`, hoveron: "fills", hoverinfo: "text", showlegend: false,
    };
  });
  const marks = Object.entries(KINDS).flatMap(([kind, [name, color]]) => {
    const own = intervals.filter((interval) => interval.kind === kind);
    const each = (pick) => own.flatMap((interval) => [...pick(interval), null]);
    return [{
      x: each(({ times_s: [leave, enter] }) => [leave, leave, enter]), y: each((i) => [i.end_m, i.at_m, i.at_m]),
      name, legendgroup: kind, mode: "lines", line: { color, width: 2 }, hoverinfo: "skip",
    }, {
      x: own.map(({ times_s: [leave, enter] }) => (leave + enter) / 2), y: own.map((i) => i.at_m),
      text: own.map((i) => i.interval_s.toFixed(1)), textposition: "top center", textfont: { color, size: 11 },
      hovertext: own.map((i) => `Cuts ${i.cuts.join(" and ")} at ${plain(i.device)}: ${i.interval_s.toFixed(2)} s`),
      hoverinfo: "text", mode: "text", legendgroup: kind, showlegend: false,
    }];
  });
  const numbers = {
    x: rides.map((ride) => ride.times_s[0]), y: rides.map(() => 0), text: rides.map((ride) => String(ride.cut)),
    mode: "text", textposition: "top left", textfont: { color: COLOURS.blue }, hoverinfo: "skip", showlegend: false,
  };
  const tightest = intervals.reduce((a, b) => (b.interval_s < a.interval_s ? b : a), intervals[0]);
  const from = Math.max((tightest?.times_s[0] ?? 0) - SHOWN_S / 2, -5);
  const farthest = rides.reduce((most, ride) => Math.max(most, ride.times_s.length * stride), stride);
  draw("diagram-plot", [...bands, ...marks, numbers], {
    height: 620,
    xaxis: axis("Time from the first axle on the crest, s", { range: [from, from + SHOWN_S], rangeslider: { thickness: 0.08 } }),
    yaxis: axis("Distance from the crest, m", { range: [0, farthest] }),
  });

  draw("speed-plot", [
    { ...speed, name: "Planned", mode: "lines", line: { color: COLOURS.blue, width: 1.5 } },
    {
      x: rides.map((ride) => ride.times_s[0]), y: rides.map((ride) => ride.crest_mps), name: "A cut on the crest",
      hovertext: rides.map((ride) => `Cut ${ride.cut}`), mode: "markers", marker: { color: COLOURS.blue, size: 6 },
    },
    ...(steady ? [{
      x: [0, steady.humping_s], y: [steady.speed_mps, steady.speed_mps], name: "Best constant speed",
      mode: "lines", line: { color: COLOURS.soft, dash: "dot", width: 1.5 },
    }] : []),
  ], {
    height: 280,
    xaxis: axis("Time from the first axle on the crest, s"),
    yaxis: axis("Humping speed, m/s", { rangemode: "tozero" }),
  });
}

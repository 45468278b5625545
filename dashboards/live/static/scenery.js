// Draws the parts of the yard that never move: the profile, the rails, the names and the wagons that stood there at the
// start.

const STANDING_WAGON_M = 14; // An assumed length, because only the place of the first standing wagon is known.

function drawScenery(scene, geometry) {
  const sheet = new Sheet("scenery"), { rem } = sheet, { gauge, lane } = geometry;
  drawProfile(sheet, scene.yard.profile, geometry);
  for (const route of scene.routes) {
    sheet.line(geometry.path(route, geometry.from_m, route.end_m), "#16233a", 0.75 * gauge);
  }
  const every = Math.ceil((0.7 * rem) / lane);
  scene.routes.forEach((route, index) => {
    sheet.line(geometry.path(route, geometry.from_m, route.end_m), COLOURS.rail, Math.max(0.13 * gauge, 1));
    const [x, y] = geometry.point(route, route.end_m), first_m = route.park_end_m + (route.free_m ?? Infinity);
    for (let s_m = first_m; s_m < route.end_m; s_m += STANDING_WAGON_M) {
      const right = geometry.x(Math.min(s_m + STANDING_WAGON_M, route.end_m)) - 1;
      sheet.box(geometry.x(s_m), y - gauge / 2, right, y + gauge / 2, COLOURS.standing);
    }
    sheet.line([[x, y - gauge / 2], [x, y + gauge / 2]], COLOURS.dim, 0.12 * rem);
    const size = clamp(0.85 * lane, 0.7 * rem, 1.2 * rem);
    if (index % every === 0) sheet.text(trackName(route.track), sheet.width - 0.7 * rem, y, COLOURS.dim, { size, align: "right" });
  });
  drawCatchTracks(sheet, scene, geometry);
  drawControlPoints(sheet, scene, geometry);
  scene.yard.positions.forEach(({ name, start_m, end_m }, index) => {
    const routes = geometry.routesThrough(index), tested = scene.test.controls.includes(name);
    const style = { bold: tested, alpha: tested ? 1 : 0.6, halo: true };
    if (routes.length * lane > 3 * rem) {
      const [x, y] = geometry.point(routes[0], (start_m + end_m) / 2), [, before] = geometry.point(routes[0], start_m);
      const side = y > before + 1 ? 1 : -1;
      sheet.text(name, x - 0.5 * rem * (Math.abs(y - before) > 2), y + side * (gauge + 0.9 * rem), COLOURS.dim, { ...style, size: 0.95 * rem });
    } else if (lane > 0.6 * rem) {
      const [x, y] = geometry.point(routes[0], end_m);
      sheet.text(name, x + 0.4 * rem, y, COLOURS.dim, { ...style, size: Math.min(0.7 * rem, lane), align: "left" });
    }
  });
}

function drawCatchTracks(sheet, { yard, routes }, geometry) {
  const { gauge } = geometry;
  yard.catch_tracks.forEach((catchTrack, index) => {
    const { at_m, direction, length_m } = catchTrack, end_m = at_m + direction * length_m;
    const route = geometry.into(routes.find((one) => one.catch_tracks.includes(index)), catchTrack), [x, y] = geometry.point(route, end_m);
    sheet.line(geometry.path(route, Math.min(at_m, end_m), Math.max(at_m, end_m)), COLOURS.alarm, 1, { alpha: 0.5, dash: [4, 3] });
    sheet.line([[x, y - gauge / 2], [x, y + gauge / 2]], COLOURS.alarm, 2, { alpha: 0.6 });
  });
}

// Control points with the same number are named once, on the lowest route that has one.
function drawControlPoints(sheet, { yard, routes }, geometry) {
  const { rem } = sheet, names = new Map(), size = clamp(0.4 * geometry.lane, 0.2 * rem, 0.35 * rem);
  for (const route of routes) {
    for (const point of route.points.map((index) => yard.points[index])) {
      const [x, y] = geometry.point(route, point.s_m);
      sheet.area(diamond(x, y, size), COLOURS.speed);
      names.set(pointName(point), [x, y + geometry.gauge / 2 + 0.7 * rem]);
    }
  }
  const taken = [];
  for (let [name, [x, y]] of names) {
    while (taken.some(([atX, atY]) => Math.abs(atX - x) < 2 * rem && Math.abs(atY - y) < 0.8 * rem)) y += 0.4 * rem;
    taken.push([x, y]);
    sheet.text(name, x, y, COLOURS.speed, { size: 0.75 * rem, halo: true });
  }
}

function drawProfile(sheet, profile, geometry) {
  const { rem } = sheet, { floor, from_m, neck_m, end_m } = geometry;
  const heightAt = (s_m) => {
    const next = clamp(profile.findIndex(([at_m]) => at_m >= s_m), 1, profile.length - 1);
    const [[a_m, a], [b_m, b]] = profile.slice(next - 1, next + 1);
    return a + ((b - a) * (s_m - a_m)) / (b_m - a_m);
  };
  const places_m = [from_m, Math.min(neck_m, profile.at(-1)[0]), ...profile.map(([s_m]) => s_m).filter((s_m) => s_m > from_m)];
  const heights_m = places_m.sort((a, b) => a - b).map(heightAt), low_m = Math.min(...heights_m);
  const scale = (0.17 * sheet.height) / Math.max(Math.max(...heights_m) - low_m, 1);
  geometry.groundAt = (s_m) => [geometry.x(s_m), floor - 0.3 * rem - (heightAt(Math.min(s_m, profile.at(-1)[0])) - low_m) * scale];
  const outline = places_m.map(geometry.groundAt), [crestX, crestY] = geometry.groundAt(0);
  const shade = sheet.pen.createLinearGradient(0, crestY, 0, sheet.height);
  shade.addColorStop(0, "#24405f");
  shade.addColorStop(1, "#0d1726");
  sheet.area([...outline, [outline.at(-1)[0], sheet.height], [0, sheet.height]], shade, 0.75);
  sheet.line(outline, COLOURS.rail, 0.1 * rem);
  sheet.line([[crestX, geometry.point(geometry.routes[0], 0)[1]], [crestX, crestY]], COLOURS.rail, 1, { dash: [3, 5] });
  sheet.text("crest", crestX - rem, crestY + 2.2 * rem, COLOURS.dim);
  const step_m = roundLength(neck_m, 8);
  for (let s_m = 0, last = -Infinity; s_m < end_m; s_m += s_m < neck_m || Math.round(s_m / step_m) % 2 ? step_m : 2 * step_m) {
    if (geometry.x(s_m) - last < 4.5 * rem) continue;
    last = geometry.x(s_m);
    sheet.text(place(s_m), last, sheet.height - 0.75 * rem, COLOURS.dim, { size: 0.75 * rem });
  }
}

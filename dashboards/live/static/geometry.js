// Converts a place on a route to a point on the canvas. The neck is enlarged, and the sorting tracks are shortened.

const NECK_SHARE = 0.66;

class Geometry {
  constructor({ yard, routes }, { width, height, rem }) {
    Object.assign(this, { yard, routes, rem, right: width - 2.6 * rem, floor: height - 1.5 * rem });
    this.neck_m = Math.max(...routes.map((route) => route.park_end_m), 20) + 12;
    this.end_m = Math.max(...routes.map((route) => route.end_m), this.neck_m + 1);
    this.from_m = -0.2 * this.neck_m;
    this.neckScale = (this.right * NECK_SHARE) / (this.neck_m - this.from_m);
    this.trackScale = Math.min((this.right * (1 - NECK_SHARE)) / (this.end_m - this.neck_m), this.neckScale);
    this.neckScale = (this.right - this.trackScale * (this.end_m - this.neck_m)) / (this.neck_m - this.from_m);
    this.top = 0.7 * rem;
    this.bottom = this.floor - Math.max(0.055 * height, rem);
    this.lane = (this.bottom - this.top) / routes.length;
    this.gauge = clamp(0.72 * this.lane, 2, Math.min(1.3 * rem, 5 * this.neckScale)); // The width at which a wagon is drawn.
    this.bends = new Map(routes.map((route, index) => [route, this.#bends(route, index)]));
  }

  x(s_m) {
    return (Math.min(s_m, this.neck_m) - this.from_m) * this.neckScale + Math.max(s_m - this.neck_m, 0) * this.trackScale;
  }

  // Returns the route as a cut sees it that goes into this catch track.
  into(route, catchTrack) {
    return catchTrack ? { ...route, line: route, catchTrack } : route;
  }

  // A catch track runs level beside its points: below the line if it faces the crest, and otherwise above it.
  point(route, s_m) {
    if (route.catchTrack) {
      const { at_m, direction } = route.catchTrack, depth_m = direction * (s_m - at_m);
      if (depth_m <= 0) return this.point(route.line, s_m);
      return [this.x(s_m), this.point(route.line, at_m)[1] + direction * Math.min(depth_m / 15, 1) * Math.max(0.8 * this.lane, 1.3 * this.gauge)];
    }
    const { first, bends } = this.bends.get(route);
    let lane = first;
    for (const { from_m, to_m, shift } of bends) {
      const share = clamp((s_m - from_m) / (to_m - from_m), 0, 1);
      lane += shift * (0.3 * share + 0.7 * share * share * (3 - 2 * share));
    }
    return [this.x(s_m), this.top + lane * this.lane];
  }

  path(route, from_m, to_m) {
    const points = [this.point(route, from_m)];
    for (let s_m = from_m + 2; s_m < Math.min(to_m, this.neck_m + 80); s_m += 2) points.push(this.point(route, s_m));
    return [...points, this.point(route, to_m)];
  }

  routeBy(switchIndex, leg) {
    return this.routes.find((route) => route.turns.some(([at, to]) => at === switchIndex && to === leg));
  }

  routesThrough(positionIndex) {
    return this.routes.filter((route) => route.positions.includes(positionIndex));
  }

  // A switch lies on the line between the tracks of its two legs, so no two routes cross.
  #bends(route, index) {
    const { switches, positions, switch_type } = this.yard;
    const lanes = [...route.turns.map(([at]) => this.routes.indexOf(this.routeBy(at, 1))), index + 0.5];
    const bends = route.turns.map(([at], rank) => {
      const { start_m, end_m } = switches[at], next = switches[route.turns[rank + 1]?.[0]];
      const park_m = positions[route.positions.at(-1)]?.start_m ?? 0;
      const to_m = next ? next.start_m + switch_type.points_m / 2 : clamp(park_m, end_m + 10, end_m + 60);
      return { from_m: start_m + switch_type.points_m / 2, to_m, shift: lanes[rank + 1] - lanes[rank] };
    });
    return { first: lanes[0], bends };
  }
}

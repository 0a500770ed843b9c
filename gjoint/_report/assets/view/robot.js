// Turns the frames of figure.py into solids. Every family is drawn alike, from the ends of its links.

const TOOL_COLOUR = rgb("#e3a21a");
const OBSTACLE_COLOUR = rgb("#b08968");
const ROLE_COLOURS = { link: rgb("#8593a8"), effector: rgb("#3f9f9a"), table: rgb("#c3c9d2") };

const patch = (colour, text) => legendItem(swatch(`rgb(${scale(colour, 255)})`, "patch"), text);

/** Every solid has the `name` of its body and a `role`, and is in the machine's coordinates. */
class RobotFigure {
  constructor({ shapes, ...figure }) {
    Object.assign(this, figure, { turnsWork: figure.workFrame !== null });
    this.shapes = shapes.flatMap(({ frame, name, role, ...shape }) =>
      shapeSolids(shape, ROLE_COLOURS[role], 1).map((solid) => ({ ...solid, frame, name, role })),
    );
  }

  legend() {
    const has = (role) => this.shapes.some((shape) => shape.role === role);
    const isSized = has("link") || this.links.some(({ radiusMm }) => radiusMm);
    return [
      isSized ? patch(ROLE_COLOURS.link, "link as checked") : legendItem(swatch(theme("link")), "link, size not given"),
      has("effector") && patch(ROLE_COLOURS.effector, "end effector"),
      has("table") && patch(ROLE_COLOURS.table, this.turnsWork ? "positioner" : "table"),
      this.links.some(({ isRail }) => isRail) && legendItem(swatch(theme("accent")), "rail's travel"),
    ].filter(Boolean);
  }

  /** Points on the rims of its round shapes, such as a table, for the camera to take in. */
  outline() {
    const round = this.placedShapes(this.pointsAt(0, 0)).filter(({ geometry }) => geometry === CYLINDER);
    const rim = [[1, 0, 0], [-1, 0, 0], [0, 1, 0], [0, -1, 0]];
    return round.flatMap(({ matrix }) => rim.flatMap((point) => vector(point).applyMatrix4(matrix).toArray()));
  }

  /** Its points, a share of the way from one frame to the next. The last two are the tool's shank end and tip. */
  pointsAt(frame, share) {
    const at = (index, point) => pointAt(this.points, index * this.pointCount + point);
    return Array.from({ length: this.pointCount }, (_, i) =>
      share ? mix(at(frame, i), at(frame + 1, i), share) : at(frame, i),
    );
  }

  /** A link with a radius is the capsule that is checked. One without is a thin line. */
  linkSolids(points, faulty = false) {
    const rods = this.links.flatMap(({ name, ends, radiusMm, fixed, isRail }) => {
      const [from, to] = ends.map((end) => points[end]);
      const colour = radiusMm ? ROLE_COLOURS.link : rgb(theme(isRail ? "accent" : fixed ? "frame" : "link"));
      const drawnMm = radiusMm || this.lineRadiusMm * (isRail ? 2 : 1);
      const tube = { ...cylinder(from, to, drawnMm, colour), geometry: radiusMm ? ROUND_TUBE : TUBE };
      const caps = radiusMm ? [from, to].map((end) => ({ ...sphere(end, radiusMm, colour), geometry: KNOB })) : [];
      return [tube, ...caps].map((solid) => ({ ...solid, name, fixed, role: "link" }));
    });
    return [...rods, ...this.placedShapes(points)].map((solid) => {
      const isRed = faulty && !solid.fixed && solid.role !== "table";
      const colour = isRed ? mix(solid.colour, rgb(theme("bad")), 0.6) : solid.colour;
      return { ...solid, colour, onMachine: true };
    });
  }

  /** A frame is four points: the ends of its axes, and its origin. */
  frameAt(points, frame) {
    const { first } = this.framePoints;
    const [x, y, z, origin] = points.slice(first + 4 * frame, first + 4 * frame + 4);
    return placement([x, y, z].map((end) => unit(subtract(end, origin))), origin);
  }

  placedShapes(points) {
    return this.shapes.map((solid) => {
      if (solid.frame < 0) return { ...solid, fixed: true };
      return { ...solid, matrix: this.frameAt(points, solid.frame).multiply(solid.matrix) };
    });
  }

  /** For Scene.setPlaces: the positioner turns the work in the machine, or the machine is seen from the work. */
  places(points, machineIsStill) {
    const work = this.frameAt(points, this.workFrame);
    return machineIsStill ? { work } : { machine: work.invert() };
  }

  toolSolids(points, toolNumber) {
    const tool = this.tools[toolNumber];
    if (!tool) return [];
    const [shank, tip] = points.slice(-2);
    const end = tool.shape === "ball" ? add(tip, scale(unit(subtract(shank, tip)), tool.radiusMm)) : tip;
    const solids = [cylinder(shank, end, tool.radiusMm, TOOL_COLOUR)];
    if (tool.shape === "ball") solids.push(sphere(end, tool.radiusMm, TOOL_COLOUR));
    return solids.map((solid) => ({ ...solid, name: this.toolName, role: "tool", onMachine: true }));
  }
}

function shapeSolids({ centre, halfEdges: [a, b, c], radiusMm, ballMm, mesh }, colour, opacity) {
  if (mesh) return [meshSolid(mesh, colour, opacity)];
  const ends = [subtract(centre, a), add(centre, a)];
  if (radiusMm) return [cylinder(...ends, radiusMm, colour, opacity)];
  if (ballMm) {
    const balls = ends.map((end) => sphere(end, ballMm, colour, opacity));
    return magnitude(a) ? [cylinder(...ends, ballMm, colour, opacity), ...balls] : [balls[0]];
  }
  return [{ geometry: CUBE, matrix: placement([a, b, c], centre), colour, opacity }];
}

function obstacleSolids(shape) {
  return shapeSolids(shape, OBSTACLE_COLOUR, 0.5).map((solid) => ({ ...solid, name: shape.name, onMachine: true }));
}

/** A slab under the grid of Scene.ground. */
function floorSolid({ corners: [low, high], stepMm }, name) {
  return { ...box(subtract(low, [0, 0, stepMm / 8]), high, rgb(theme("frame")), 0.3), name, onMachine: true };
}

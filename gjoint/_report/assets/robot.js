// Turns the frames of figure.py into solids. Every family is drawn alike, from the ends of its links.

const TOOL_COLOUR = rgb("#e3a21a");
const OBSTACLE_COLOUR = rgb("#b08968");

class RobotFigure {
  constructor({ points, pointCount, links, tools, tipPoint, shapes, framePoints }) {
    Object.assign(this, { points, pointCount, links, tools, tipPoint, framePoints });
    this.shapes = shapes.flatMap((shape) => shapeSolids(shape, null, 1).map((solid) => [shape.frame, solid]));
    this.colours = { link: rgb(theme("link")), frame: rgb(theme("frame")), bad: rgb(theme("bad")) };
  }

  /** Its points, a share of the way from one frame to the next. The last two are the tool's shank end and tip. */
  pointsAt(frame, share) {
    const at = (index, point) => pointAt(this.points, index * this.pointCount + point);
    return Array.from({ length: this.pointCount }, (_, i) =>
      share ? mix(at(frame, i), at(frame + 1, i), share) : at(frame, i),
    );
  }

  linkSolids(points, faulty = false) {
    const solids = [];
    const joints = new Map();
    for (const { ends, radiusMm, fixed } of this.links) {
      const base = this.colours[fixed ? "frame" : "link"];
      const colour = faulty && !fixed ? mix(base, this.colours.bad, 0.6) : base;
      const [from, to] = ends.map((end) => points[end]);
      const rod = (a, b, shape) => ({ ...cylinder(a, b, radiusMm, colour), shape });
      if (ends[1] === this.tipPoint) {
        // A blunt end would hide the path, and the tool.
        const neck = mix(to, from, Math.min((6 * radiusMm) / magnitude(subtract(to, from)), 1));
        solids.push(rod(from, neck, TUBE), rod(neck, to, CONE));
      } else solids.push(rod(from, to, TUBE));
      for (const end of ends) if (!(joints.get(end)?.[0] >= radiusMm)) joints.set(end, [radiusMm, colour]);
    }
    joints.delete(this.tipPoint);
    for (const [end, [radiusMm, colour]] of joints) {
      solids.push({ ...sphere(points[end], 1.35 * radiusMm, scale(colour, 0.85)), shape: KNOB });
    }
    return [...solids, ...this.placedShapes(points, faulty)];
  }

  /** Each shape rides on a frame, which is four points: the ends of its axes, and its origin. */
  placedShapes(points, faulty) {
    const { first, axisMm } = this.framePoints;
    const colour = faulty ? mix(this.colours.link, this.colours.bad, 0.6) : this.colours.link;
    return this.shapes.map(([frame, solid]) => {
      if (frame < 0) return { ...solid, colour: this.colours.frame, tint: this.colours.frame };
      const [x, y, z, origin] = points.slice(first + 4 * frame, first + 4 * frame + 4);
      const axes = [x, y, z].map((end) => scale(subtract(end, origin), 1 / axisMm));
      const turned = (v) => axes.map((axis, i) => scale(axis, v[i])).reduce(add);
      const matrix = [0, 1, 2].flatMap((column) => turned(pointAt(solid.matrix, column)));
      return { ...solid, matrix, offset: add(origin, turned(solid.offset)), colour, tint: colour };
    });
  }

  toolSolids(points, toolNumber) {
    const tool = this.tools[toolNumber];
    if (!tool) return [];
    const [shank, tip] = points.slice(-2);
    if (tool.shape !== "ball") return [cylinder(shank, tip, tool.radiusMm, TOOL_COLOUR)];
    const centre = add(tip, scale(unit(subtract(shank, tip)), tool.radiusMm));
    return [cylinder(shank, centre, tool.radiusMm, TOOL_COLOUR), sphere(centre, tool.radiusMm, TOOL_COLOUR)];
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
  const rightHanded = dot(cross(a, b), c) < 0 ? [b, a, c] : [a, b, c];
  const corner = [a, b, c].reduce(subtract, centre);
  return [{ shape: CUBE, matrix: scale(rightHanded.flat(), 2), offset: corner, colour, opacity }];
}

const obstacleSolids = (shape) => shapeSolids(shape, OBSTACLE_COLOUR, 0.5);

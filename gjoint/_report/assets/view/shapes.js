// Vectors, and the unit shapes that solids are scaled from.

const add = (a, b) => a.map((value, i) => value + b[i]);
const subtract = (a, b) => a.map((value, i) => value - b[i]);
const scale = (a, factor) => a.map((value) => value * factor);
const mix = (a, b, share) => a.map((value, i) => value + share * (b[i] - value));
const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const cross = (a, b) => [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
const magnitude = (a) => Math.hypot(...a);
const unit = (a) => scale(a, 1 / (magnitude(a) || 1));
const pointAt = (flat, index) => [flat[3 * index], flat[3 * index + 1], flat[3 * index + 2]];

/** A profile of [radius, height, normal's radius, normal's height], turned about Z. */
function lathe(profile, sides) {
  const [positions, normals, triangles] = [[], [], []];
  profile.forEach(([radius, height, outward, upward], ring) => {
    for (let side = 0; side < sides; side++) {
      const [cos, sin] = [Math.cos((2 * Math.PI * side) / sides), Math.sin((2 * Math.PI * side) / sides)];
      positions.push(radius * cos, radius * sin, height);
      normals.push(outward * cos, outward * sin, upward);
      const [a, b] = [ring * sides + side, ring * sides + ((side + 1) % sides)];
      if (ring) triangles.push(a - sides, b - sides, b, a - sides, b, a);
    }
  });
  return { positions, normals, triangles };
}

function unitCube() {
  const [positions, normals, triangles] = [[], [], []];
  for (let face = 0; face < 6; face++) {
    const side = face % 2;
    const turned = (v) => v.map((_, i) => v[(i + (face >> 1)) % 3]);
    for (const [u, v] of [
      [0, 0],
      [1, 0],
      [1, 1],
      [0, 1],
    ]) {
      positions.push(...turned(side ? [u, v, 1] : [v, u, 0]));
      normals.push(...turned([0, 0, 2 * side - 1]));
    }
    triangles.push(...[0, 1, 2, 0, 2, 3].map((corner) => 4 * face + corner));
  }
  return { positions, normals, triangles };
}

const MERIDIAN = Array.from({ length: 13 }, (_, i) => [Math.sin((Math.PI * i) / 12), -Math.cos((Math.PI * i) / 12)]);
const SPHERE = lathe(
  MERIDIAN.map((point) => [...point, ...point]),
  14,
);
const CYLINDER = lathe(
  [
    [0, 0, 0, -1],
    [1, 0, 0, -1],
    [1, 0, 1, 0],
    [1, 1, 1, 0],
    [1, 1, 0, 1],
    [0, 1, 0, 1],
  ],
  32,
);
// Links are drawn at every frame, and software WebGL pays dearly for long thin triangles, so these have few.
const TUBE = lathe(
  [
    [1, 0, 1, 0],
    [1, 1, 1, 0],
  ],
  7,
);
const ROUND_TUBE = lathe(
  [
    [1, 0, 1, 0],
    [1, 1, 1, 0],
  ],
  12,
);
const KNOB = lathe(
  MERIDIAN.filter((_, i) => i % 2 === 0).map((point) => [...point, ...point]),
  12,
);
const CUBE = unitCube();
const diagonal = ([x, y, z]) => [x, 0, 0, 0, y, 0, 0, 0, z];

// A solid is a shape, the matrix and offset that place it, a colour and an opacity.
function sphere(centre, radius, colour, opacity = 1) {
  return { shape: SPHERE, matrix: diagonal([radius, radius, radius]), offset: centre, colour, opacity };
}

function cylinder(from, to, radius, colour, opacity = 1) {
  const along = subtract(to, from);
  const across = scale(unit(cross(along, Math.abs(unit(along)[2]) < 0.9 ? [0, 0, 1] : [1, 0, 0])), radius);
  return {
    shape: CYLINDER,
    matrix: [...across, ...cross(unit(along), across), ...along],
    offset: from,
    colour,
    opacity,
  };
}

function box(low, high, colour, opacity = 1) {
  return { shape: CUBE, matrix: diagonal(subtract(high, low)), offset: low, colour, opacity };
}

/** A solid from a mesh of the page's data. Where `tints` is 1, a vertex takes the colour `tint`. */
function meshSolid({ vertices, triangles, tints }, colour, opacity = 1, tint = colour) {
  const normals = new Float32Array(vertices.length);
  for (let i = 0; i < triangles.length; i += 3) {
    const [a, b, c] = [0, 1, 2].map((corner) => pointAt(vertices, triangles[i + corner]));
    const normal = cross(subtract(b, a), subtract(c, a));
    for (let k = 0; k < 9; k++) normals[3 * triangles[i + Math.floor(k / 3)] + (k % 3)] += normal[k % 3];
  }
  const shape = { positions: vertices, normals, triangles, tints };
  return { shape, matrix: diagonal([1, 1, 1]), offset: [0, 0, 0], colour, opacity, tint };
}

const FAR_MM = 1e30;

/**
 * Line segments of a fixed width on screen, each as two triangles. With `shownCount`, only so many are drawn. With
 * `layers`, only those whose middle is within `rangeMm` above `plane`, which is a normal and an offset.
 */
class Strokes {
  static FLOATS = 13;

  constructor(count) {
    this.vertices = new Float32Array(count * 4 * Strokes.FLOATS);
    this.count = 0;
    this.travelled = 0;
  }

  add(from, to, colour, widthPx, dashed = false) {
    const length = magnitude(subtract(to, from));
    if (!(length > 0)) return;
    for (let corner = 0; corner < 4; corner++) {
      const [end, side] = [corner >> 1, corner % 2 ? widthPx : -widthPx];
      const vertex = [...from, ...to, ...colour, end, side, this.travelled + end * length, Number(dashed)];
      this.vertices.set(vertex, (4 * this.count + corner) * Strokes.FLOATS);
    }
    this.count++;
    this.travelled = dashed ? this.travelled + length : 0;
  }
}

function boxEdges(low, high, colour, widthPx) {
  const strokes = new Strokes(12);
  const corner = (bits) => low.map((value, axis) => ((bits >> axis) & 1 ? high[axis] : value));
  for (let bits = 0; bits < 8; bits++) {
    for (const bit of [1, 2, 4]) if (!(bits & bit)) strokes.add(corner(bits), corner(bits | bit), colour, widthPx);
  }
  return strokes;
}

/** The box round flat lists of points. */
function bounds(...lists) {
  const [low, high] = [
    [Infinity, Infinity, Infinity],
    [-Infinity, -Infinity, -Infinity],
  ];
  for (const list of lists) {
    for (let i = 0; i < list.length; i++) {
      if (list[i] < low[i % 3]) low[i % 3] = list[i];
      if (list[i] > high[i % 3]) high[i % 3] = list[i];
    }
  }
  return { low, high, centre: mix(low, high, 0.5), size: magnitude(subtract(high, low)) };
}

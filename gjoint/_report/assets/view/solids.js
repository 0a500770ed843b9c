// A solid is a geometry, the matrix that places it, a colour and an opacity. Most are unit shapes, scaled.

const vector = (point) => new THREE.Vector3(...point);
const placement = (axes, origin) => new THREE.Matrix4().makeBasis(...axes.map(vector)).setPosition(...origin);
const stretched = (size, centre) => new THREE.Matrix4().makeScale(...size).setPosition(...centre);
const alongZ = (sides, isOpen) =>
  new THREE.CylinderGeometry(1, 1, 1, sides, 1, isOpen).rotateX(Math.PI / 2).translate(0, 0, 0.5);

const CUBE = new THREE.BoxGeometry(2, 2, 2);
const SPHERE = new THREE.SphereGeometry(1, 20, 12);
const CYLINDER = alongZ(48, false);
// Links are drawn at every frame, and software WebGL pays dearly for long thin triangles, so these have few.
const TUBE = alongZ(7, true);
const ROUND_TUBE = alongZ(12, true);
const KNOB = new THREE.SphereGeometry(1, 12, 6);

function sphere(centre, radius, colour, opacity = 1) {
  return { geometry: SPHERE, matrix: stretched([radius, radius, radius], centre), colour, opacity };
}

function cylinder(from, to, radius, colour, opacity = 1) {
  const along = subtract(to, from);
  const across = scale(unit(cross(along, Math.abs(unit(along)[2]) < 0.9 ? [0, 0, 1] : [1, 0, 0])), radius);
  return { geometry: CYLINDER, matrix: placement([across, cross(unit(along), across), along], from), colour, opacity };
}

function box(low, high, colour, opacity = 1) {
  return { geometry: CUBE, matrix: stretched(scale(subtract(high, low), 0.5), mix(low, high, 0.5)), colour, opacity };
}

/** From a mesh of the page's data. */
function meshSolid({ vertices, triangles }, colour, opacity = 1) {
  const geometry = new THREE.BufferGeometry()
    .setAttribute("position", new THREE.Float32BufferAttribute(vertices, 3))
    .setIndex(new THREE.Uint32BufferAttribute(triangles, 1));
  geometry.computeVertexNormals();
  return { geometry, matrix: new THREE.Matrix4(), colour, opacity };
}

/** Where the mesh's `tints` is 1, a vertex has the colour `tint`. */
function tintedSolid(mesh, colour, tint) {
  const solid = meshSolid(mesh, [1, 1, 1]);
  const colours = mesh.vertices.map((_, i) => colour[i % 3] + mesh.tints[Math.floor(i / 3)] * (tint[i % 3] - colour[i % 3]));
  solid.geometry.setAttribute("color", new THREE.Float32BufferAttribute(colours, 3));
  return solid;
}

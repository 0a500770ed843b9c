// An orbiting camera with Z up, which can be fitted to what it should show.

const FOCAL = 3.2;
// From so far away there is next to no perspective, so gaps can be compared across the view.
const FLAT_FOCAL = 40;

class Camera {
  constructor(canvas, onChange) {
    Object.assign(this, { canvas, onChange, lens: new THREE.PerspectiveCamera(), focal: FOCAL, depth: 1 });
    this.lens.up.set(0, 0, 1);
    this.controls = Object.assign(new THREE.OrbitControls(this.lens, canvas), { minDistance: 0.5, rotateSpeed: 0.6 });
    this.controls.mouseButtons.MIDDLE = THREE.MOUSE.PAN;
    // The controls would take every touch, and the page would not scroll. The style sheet leaves it the vertical ones.
    canvas.style.touchAction = "";
    this.controls.addEventListener("change", () => {
      this.refit = null;
      this.onChange();
    });
    canvas.onkeydown = (event) => this.steer(event);
  }

  get distance() {
    return this.controls.getDistance();
  }

  get aspect() {
    return this.canvas.clientWidth / this.canvas.clientHeight || 1;
  }

  /** At the point that it orbits. */
  get mmPerPx() {
    return (2 * this.distance) / this.focal / (this.canvas.clientHeight || 1);
  }

  /** Whether it looks along the ground. */
  get isLevel() {
    return Math.abs(this.controls.getPolarAngle() - Math.PI / 2) < 1e-3;
  }

  /** The share of the height to leave free at the top or the bottom, where buttons or the legend may lie. */
  marginShare(side) {
    const overlay = this.canvas.parentNode.querySelector(`:scope > .overlay.${side}`);
    return overlay ? Math.min((overlay.offsetHeight + 24) / (this.canvas.clientHeight || 1), 0.3) : 0.07;
  }

  /** Look from a direction, in degrees, so that flat lists of points fill the view, or its left `widthShare`. */
  fit(lists, azimuth, elevation, widthShare = 1, focal = FOCAL) {
    // From straight above, the azimuth would be lost.
    const [a, e] = [azimuth, Math.min(elevation, 89.99)].map((degrees) => (degrees * Math.PI) / 180);
    const back = [Math.cos(a) * Math.cos(e), Math.sin(a) * Math.cos(e), Math.sin(e)];
    const right = [-Math.sin(a), Math.cos(a), 0];
    const axes = [right, cross(back, right), back];
    const seen = lists.flatMap((list) => {
      // A prime stride, so that a list that repeats frame by frame gives each of its points a turn.
      const count = list.length / 3;
      const sample = (i) => pointAt(list, count > 5000 ? (i * 104729) % count : i);
      return Array.from({ length: Math.min(count, 5000) }, (_, i) => axes.map((axis) => dot(axis, sample(i))));
    });
    const { centre } = bounds(seen.flat());
    const [above, below] = ["top", "bottom"].map((side) => this.marginShare(side));
    const tall = 1 - above - below;
    const { aspect } = this;
    const distance = seen.reduce((most, point) => {
      const [x, y, z] = subtract(point, centre);
      return Math.max(most, z + focal * Math.max(Math.abs(x) / aspect / 0.86 / widthShare, Math.abs(y) / tall) || 0);
    }, 5);
    centre[0] += (0.8 * (1 - widthShare) * aspect * distance) / focal;
    centre[1] += ((above - below) * distance) / focal;
    const target = axes.map((axis, i) => scale(axis, centre[i])).reduce(add);

    this.focal = focal;
    this.lens.position.set(...add(target, scale(back, distance)));
    this.controls.target.set(...target);
    this.controls.maxDistance = Math.max(16 * focal * this.depth, distance);
    this.controls.update();
    this.refit = () => this.fit(lists, azimuth, elevation, widthShare, focal);
    this.onChange();
  }

  /** Fits the lens to the canvas, and to the depth of what there is to see. */
  focus() {
    const { lens, aspect, distance, focal, depth } = this;
    const fov = (360 / Math.PI) * Math.atan(1 / focal);
    Object.assign(lens, { fov, aspect, near: distance / 20, far: 2 * distance + 2 * depth }).updateProjectionMatrix();
  }

  /** Pixels from the canvas's top left corner; NaN where it is behind the camera. */
  project(point) {
    const { x, y, z } = vector(point).project(this.lens);
    return z > 1 ? [NaN, NaN] : [((1 + x) / 2) * this.canvas.clientWidth, ((1 - y) / 2) * this.canvas.clientHeight];
  }

  /** The keys do what a drag and the wheel do. */
  steer(event) {
    const { controls } = this;
    const stepPx = { ArrowLeft: [-20, 0], ArrowRight: [20, 0], ArrowUp: [0, -20], ArrowDown: [0, 20] }[event.key];
    const zoom = { "+": 0.85, "=": 0.85, "-": 1 / 0.85 }[event.key];
    if ((!stepPx && !zoom) || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    if (zoom) controls.dollyIn(zoom);
    else if (event.shiftKey) controls.pan(...stepPx);
    else {
      controls.rotateLeft(stepPx[0] / 150);
      controls.rotateUp(stepPx[1] / 150);
    }
  }
}

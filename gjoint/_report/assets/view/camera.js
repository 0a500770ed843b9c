// An orbiting camera with Z up, steered by pointer, wheel and keys.

const FOCAL = 3.2;
// From so far away there is next to no perspective, so gaps can be compared across the view.
const FLAT_FOCAL = 40;

class Camera {
  constructor(canvas, onChange) {
    Object.assign(this, { canvas, onChange, target: [0, 0, 0], distance: 1, azimuth: 0, elevation: 0, depth: 1 });
    this.focal = FOCAL;
    this.listen();
  }

  get axes() {
    const [a, e] = [this.azimuth, this.elevation];
    const back = [Math.cos(a) * Math.cos(e), Math.sin(a) * Math.cos(e), Math.sin(e)];
    const right = [-Math.sin(a), Math.cos(a), 0];
    return [right, cross(back, right), back];
  }

  get aspect() {
    return this.canvas.clientWidth / this.canvas.clientHeight || 1;
  }

  /** Look from a direction, in degrees, so that flat lists of points fill the view, or its left `widthShare`. */
  fit(lists, azimuth, elevation, widthShare = 1, focal = FOCAL) {
    this.focal = focal;
    [this.azimuth, this.elevation] = [azimuth, elevation].map((degrees) => (degrees * Math.PI) / 180);
    const axes = this.axes;
    const seen = lists.flatMap((list) => {
      // A prime stride, so that a list that repeats frame by frame gives each of its points a turn.
      const count = list.length / 3;
      const sample = (i) => pointAt(list, count > 5000 ? (i * 104729) % count : i);
      return Array.from({ length: Math.min(count, 5000) }, (_, i) => axes.map((axis) => dot(axis, sample(i))));
    });
    const { centre } = bounds(seen.flat());
    this.target = axes.map((axis, i) => scale(axis, centre[i])).reduce(add);
    const tall = this.canvas.clientHeight < 260 ? 0.86 : 1 - 110 / this.canvas.clientHeight;
    this.distance = seen.reduce((most, point) => {
      const [x, y, z] = subtract(point, centre);
      return Math.max(
        most,
        z + this.focal * Math.max(Math.abs(x) / this.aspect / 0.86 / widthShare, Math.abs(y) / tall) || 0,
      );
    }, 5);
    this.target = add(this.target, scale(axes[0], (0.8 * (1 - widthShare) * this.aspect * this.distance) / this.focal));
    this.refit = () => this.fit(lists, azimuth, elevation, widthShare, focal);
    this.onChange();
  }

  /** From machine coordinates to clip space, column by column. */
  get matrix() {
    const [near, far] = [this.distance / 20, 2 * this.distance + 2 * this.depth];
    const [right, up, back] = this.axes;
    const eye = add(this.target, scale(back, this.distance));
    const row = (axis, factor, shift = 0) => [...scale(axis, factor), shift - factor * dot(axis, eye)];
    const depthRow = row(back, (far + near) / (near - far), (2 * far * near) / (near - far));
    const rows = [row(right, this.focal / this.aspect), row(up, this.focal), depthRow, row(back, -1)];
    return [0, 1, 2, 3].flatMap((column) => rows.map((values) => values[column]));
  }

  /** Pixels from the canvas's top left corner; NaN behind the camera. */
  project(point) {
    const m = this.matrix;
    const [x, y, , w] = [0, 1, 2, 3].map((i) => dot([m[i], m[4 + i], m[8 + i]], point) + m[12 + i]);
    if (w <= 0) return [NaN, NaN];
    return [((1 + x / w) / 2) * this.canvas.clientWidth, ((1 - y / w) / 2) * this.canvas.clientHeight];
  }

  steer({ turn = [0, 0], slide = [0, 0], zoom = 1 }) {
    const [right, up] = this.axes;
    const mmPerPx = (2 * this.distance) / this.focal / this.canvas.clientHeight;
    this.azimuth -= turn[0] / 150;
    this.elevation = clamp(this.elevation + turn[1] / 150, -Math.PI / 2, Math.PI / 2);
    this.target = add(this.target, add(scale(right, -slide[0] * mmPerPx), scale(up, slide[1] * mmPerPx)));
    this.distance = clamp(this.distance * zoom, 0.5, 16 * this.focal * this.depth);
    this.refit = null;
    this.onChange();
  }

  listen() {
    const { canvas } = this;
    const pointers = new Map();
    canvas.onpointerdown = (event) => {
      canvas.setPointerCapture(event.pointerId);
      pointers.set(event.pointerId, [event.clientX, event.clientY]);
    };
    canvas.onpointerup = canvas.onpointercancel = (event) => pointers.delete(event.pointerId);
    canvas.onpointermove = (event) => {
      const [before, now] = [pointers.get(event.pointerId), [event.clientX, event.clientY]];
      if (!before) return;
      const other = [...pointers.values()].find((point) => point !== before);
      const moved = subtract(now, before);
      pointers.set(event.pointerId, now);
      if (other) {
        const zoom = magnitude(subtract(before, other)) / (magnitude(subtract(now, other)) || 1);
        this.steer({ slide: scale(moved, 0.5), zoom });
      } else this.steer(event.shiftKey || event.buttons > 1 ? { slide: moved } : { turn: moved });
    };
    canvas.oncontextmenu = (event) => event.preventDefault();
    canvas.onwheel = (event) => {
      event.preventDefault();
      this.steer({ zoom: Math.exp(clamp(event.deltaY, -100, 100) / 600) });
    };
    canvas.onkeydown = (event) => {
      const step = { ArrowLeft: [-20, 0], ArrowRight: [20, 0], ArrowUp: [0, -20], ArrowDown: [0, 20] }[event.key];
      const zoom = { "+": 0.85, "=": 0.85, "-": 1 / 0.85 }[event.key];
      if ((!step && !zoom) || event.ctrlKey || event.metaKey) return;
      event.preventDefault();
      this.steer({ [event.shiftKey ? "slide" : "turn"]: step, zoom });
    };
  }
}

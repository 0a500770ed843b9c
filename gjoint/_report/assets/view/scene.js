// The 3-D view, in two layers. The still one (path, part, workspace) is drawn only when the camera moves, and leaves
// its depth behind. The moving one (the robot) is all that a frame of playback draws, so its cost does not grow with
// the job, and software WebGL keeps up.

class Scene {
  constructor(container) {
    this.backdrop = element("canvas");
    const ariaLabel = "3-D view. Drag to turn, shift-drag to slide, scroll to zoom";
    this.canvas = element("canvas", { tabIndex: 0, role: "img", ariaLabel, title: ariaLabel });
    container.prepend(this.backdrop, this.canvas);
    Object.assign(this, { container, still: [], moving: [], labels: [], places: {}, stale: true, pending: false });
    this.camera = new Camera(this.canvas, () => this.redraw(true));
    this.gl = this.canvas.getContext("webgl2");
    if (!this.gl) {
      container.append(element("p", { className: "fallback" }, "The 3-D view needs WebGL 2, which is off here."));
      return;
    }
    this.prepare();
    this.canvas.addEventListener("webglcontextlost", (event) => event.preventDefault());
    this.canvas.addEventListener("webglcontextrestored", () => this.prepare());
    new ResizeObserver(() => (this.camera.refit ? this.camera.refit() : this.redraw(true))).observe(container);
  }

  prepare() {
    const { gl } = this;
    this.solidProgram = linkProgram(gl, SOLID_SHADERS);
    this.strokeProgram = linkProgram(gl, STROKE_SHADERS);
    this.uploads = new WeakMap();
    [this.depthTexture, this.blankTexture] = [0, 1].map(() => {
      const texture = gl.createTexture();
      gl.bindTexture(gl.TEXTURE_2D, texture);
      gl.texImage2D(gl.TEXTURE_2D, 0, gl.RGBA, 1, 1, 0, gl.RGBA, gl.UNSIGNED_BYTE, new Uint8Array(4));
      gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_MIN_FILTER, gl.NEAREST);
      gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_MAG_FILTER, gl.NEAREST);
      return texture;
    });
    this.depthBuffer = gl.createFramebuffer();
    gl.enable(gl.DEPTH_TEST);
    gl.blendFunc(gl.ONE, gl.ONE_MINUS_SRC_ALPHA);
    this.redraw(true);
  }

  /** Solids and Strokes. */
  setStill(items) {
    this.still = items;
    this.redraw(true);
  }

  setMoving(solids) {
    this.moving = solids;
    this.redraw(false);
  }

  /** A DOMMatrix for the items that are `onMachine`, or one for the others, which are on the work. */
  setPlaces(places) {
    this.redraw(String(places.work) !== String(this.places.work));
    this.places = places;
  }

  matrixFor({ onMachine }) {
    const [place, { matrix }] = [this.places[onMachine ? "machine" : "work"], this.camera];
    return place ? new DOMMatrix(matrix).multiply(place).toFloat32Array() : matrix;
  }

  /** A grid at a height, as wide as a box of points, with its axes named. */
  ground({ low, high, size }, zMm) {
    for (const [label] of this.labels.splice(0)) label.remove();
    this.camera.depth = Math.max(size, 1) * 2;
    const decade = 10 ** Math.floor(Math.log10(Math.max(size, 1) / 12));
    const step = decade * [5, 2, 1].find((factor) => factor * decade <= Math.max(size, 1) / 12);
    const [x0, y0] = low.map((value) => Math.floor(value / step - 0.5));
    const [x1, y1] = high.map((value) => Math.ceil(value / step + 0.5));
    const at = (x, y) => [x * step, y * step, zMm];
    const [strokes, colour] = [new Strokes(x1 - x0 + y1 - y0 + 2), rgb(theme("grid"))];
    for (let x = x0; x <= x1; x++) strokes.add(at(x, y0), at(x, y1), colour, x ? 0.8 : 2);
    for (let y = y0; y <= y1; y++) strokes.add(at(x0, y), at(x1, y), colour, y ? 0.8 : 2);
    for (const [text, point] of [
      ["+X", at(x1 + 0.5, clamp(0, y0, y1))],
      ["+Y", at(clamp(0, x0, x1), y1 + 0.5)],
    ]) {
      this.labels.push([this.container.appendChild(element("span", { className: "axis", hidden: true }, text)), point]);
    }
    return Object.assign(strokes, { stepMm: step, corners: [at(x0, y0), at(x1, y1)], isGround: true });
  }

  redraw(still) {
    this.stale ||= still;
    if (this.pending || !this.gl) return;
    this.pending = true;
    requestAnimationFrame(() => {
      this.pending = false;
      if (!this.canvas.clientWidth || !this.canvas.clientHeight || this.gl.isContextLost()) return;
      if (this.stale) this.drawStill();
      this.stale = false;
      this.draw(this.moving, true);
    });
  }

  drawStill() {
    const { gl, canvas, backdrop } = this;
    const ratio = Math.min(devicePixelRatio, 2);
    const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((px) => Math.round(px * ratio));
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    Object.assign(backdrop, { width, height });
    gl.viewport(0, 0, width, height);

    gl.bindTexture(gl.TEXTURE_2D, this.depthTexture);
    gl.texImage2D(gl.TEXTURE_2D, 0, gl.DEPTH_COMPONENT24, width, height, 0, gl.DEPTH_COMPONENT, gl.UNSIGNED_INT, null);
    gl.bindFramebuffer(gl.FRAMEBUFFER, this.depthBuffer);
    gl.framebufferTexture2D(gl.FRAMEBUFFER, gl.DEPTH_ATTACHMENT, gl.TEXTURE_2D, this.depthTexture, 0);
    const hiding = this.still.filter((item) => item.opacity === 1 || (item instanceof Strokes && !item.isGround));
    this.draw(hiding, false, true);
    gl.bindFramebuffer(gl.FRAMEBUFFER, null);

    this.draw(this.still, false);
    backdrop.getContext("2d").drawImage(canvas, 0, 0);
    for (const [label, point] of this.labels) {
      const [x, y] = this.camera.project(point);
      label.hidden = Number.isNaN(x) || !this.camera.elevation || !this.still.some((item) => item.isGround);
      label.style.transform = `translate(${x - 8}px, ${y - 8}px)`;
    }
  }

  draw(items, hiddenByStill, depthOnly = false) {
    const { gl } = this;
    gl.bindTexture(gl.TEXTURE_2D, hiddenByStill ? this.depthTexture : this.blankTexture);
    gl.depthMask(true);
    gl.clear(gl.COLOR_BUFFER_BIT | gl.DEPTH_BUFFER_BIT);
    gl.disable(gl.BLEND);
    this.drawStrokes(items.filter((item) => item.isGround));
    this.drawSolids(
      items.filter((item) => item.opacity === 1),
      hiddenByStill,
    );
    const lines = items.filter((item) => item instanceof Strokes && !item.isGround);
    this.drawStrokes(lines, depthOnly);
    gl.enable(gl.BLEND);
    this.drawSolids(
      items.filter((item) => item.opacity < 1),
      hiddenByStill,
    );
  }

  /** Only dense strokes hide each other; elsewhere a line that is run twice would flicker. */
  drawStrokes(items, depthOnly = false) {
    const { gl, camera, strokeProgram: stroke } = this;
    gl.useProgram(stroke.program);
    gl.uniform2f(stroke.viewPx, this.canvas.clientWidth, this.canvas.clientHeight);
    gl.uniform1f(stroke.dashMm, camera.distance / camera.focal / 34);
    gl.disable(gl.CULL_FACE);
    for (const item of items) {
      const { plane, rangeMm } = item.layers ?? { plane: [0, 0, 1, 0], rangeMm: [-FAR_MM, FAR_MM] };
      gl.uniformMatrix4fv(stroke.camera, false, this.matrixFor(item));
      gl.uniform4fv(stroke.plane, plane);
      gl.uniform2fv(stroke.rangeMm, rangeMm);
      gl.depthMask(depthOnly || Boolean(item.isDense));
      this.drawTriangles(item);
    }
  }

  drawSolids(items, hiddenByStill) {
    const { gl, camera, solidProgram: solid } = this;
    gl.useProgram(solid.program);
    const matrices = [false, true].map((onMachine) => this.matrixFor({ onMachine }));
    gl.uniformMatrix3fv(solid.axes, false, camera.axes.flat());
    gl.uniform1i(solid.hiddenByStill, Number(hiddenByStill));
    gl.enable(gl.CULL_FACE);
    for (const item of items) {
      gl.depthMask(item.opacity === 1);
      gl.uniformMatrix4fv(solid.camera, false, matrices[item.onMachine ? 1 : 0]);
      gl.uniformMatrix3fv(solid.matrix, false, item.matrix);
      gl.uniform3fv(solid.offset, item.offset);
      gl.uniform3fv(solid.colour, item.colour);
      gl.uniform3fv(solid.tint, item.tint ?? item.colour);
      gl.uniform1f(solid.opacity, item.opacity);
      this.drawTriangles(item.shape);
    }
  }

  drawTriangles(source) {
    const { gl } = this;
    if (!this.uploads.has(source)) this.uploads.set(source, this.upload(source));
    const { vertexArray, count: all } = this.uploads.get(source);
    const count = source.shownCount === undefined ? all : 6 * source.shownCount;
    gl.bindVertexArray(vertexArray);
    if (count) gl.drawElements(gl.TRIANGLES, count, gl.UNSIGNED_INT, 0);
  }

  upload(source) {
    const { gl } = this;
    const vertexArray = gl.createVertexArray();
    gl.bindVertexArray(vertexArray);
    const buffer = (target, data) => {
      gl.bindBuffer(target, gl.createBuffer());
      gl.bufferData(target, data, gl.STATIC_DRAW);
    };
    const attribute = (index, size, stride = 0, offset = 0) => {
      gl.enableVertexAttribArray(index);
      gl.vertexAttribPointer(index, size, gl.FLOAT, false, 4 * stride, 4 * offset);
    };
    let triangles = source.triangles;
    if (source instanceof Strokes) {
      buffer(gl.ARRAY_BUFFER, source.vertices);
      [3, 3, 3, 4].forEach((size, index) => attribute(index, size, Strokes.FLOATS, 3 * index));
      const corners = [0, 1, 2, 2, 1, 3];
      triangles = new Uint32Array(6 * source.count).map((_, i) => 4 * Math.floor(i / 6) + corners[i % 6]);
    } else {
      const tints = source.tints ?? source.positions.length / 3;
      [source.positions, source.normals, tints].forEach((values, index) => {
        buffer(gl.ARRAY_BUFFER, new Float32Array(values));
        attribute(index, index < 2 ? 3 : 1);
      });
    }
    buffer(gl.ELEMENT_ARRAY_BUFFER, new Uint32Array(triangles));
    return { vertexArray, count: triangles.length };
  }
}

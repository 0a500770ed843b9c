// The robot on its path, with the part, the obstacles and the workspace round it.

const STOCK_COLOUR = rgb("#aeb6c2");
const CUT_COLOUR = rgb("#5f9bd6");
const LOG_COLOUR = theme("logged");

/** The ways to colour the path: for each, a frame's colour and the legend. */
function pathColourings({ frames, bindings, timed }) {
  if (!timed) {
    const colour = rgb(theme("accent"));
    return { Path: { colourOf: () => colour, legend: [legendItem(swatch(theme("accent")), "feed")] } };
  }
  const topSpeed = (counts) => frames.speed.reduce((most, speed, i) => (counts(i) ? Math.max(most, speed) : most), 0);
  const top = topSpeed((i) => !frames.rapid[i]) || topSpeed(() => true) || 1;
  const ramp = swatch(`linear-gradient(to right, ${RAMP.join()})`, "ramp");
  const colours = bindings.map((_, i) => (i ? seriesColour(i - 1) : theme("frame")));
  const [present, coloursRgb, grey] = [new Set(frames.binding), colours.map(rgb), rgb(theme("muted"))];
  return {
    Speed: {
      colourOf: (i) => (frames.rapid[i] ? grey : rampColour(frames.speed[i] / top)),
      legend: [legendItem("0", ramp, withUnit(top, "mm/s"))],
    },
    "Binding limit": {
      colourOf: (i) => coloursRgb[frames.binding[i]],
      legend: bindings.flatMap((name, i) => (i && present.has(i) ? legendItem(swatch(colours[i]), name) : [])),
    },
  };
}

function pathStrokes({ path, rapid, marked }, colourOf) {
  const [strokes, bad] = [new Strokes(rapid.length), rgb(theme("bad"))];
  const stepTo = (i) => subtract(pointAt(path, i), pointAt(path, i - 1));
  const lengthMm = rapid.reduce((sum, _, i) => (i && sum + magnitude(stepTo(i))) || sum, 0);
  // A path that fills a surface is shaded by its heading, or it would be one flat patch.
  strokes.isDense = lengthMm > 100 * bounds(path).size;
  const relief = strokes.isDense ? 0.4 : 0;
  for (let i = 1; i < rapid.length; i++) {
    const widthPx = marked[i] ? 3.5 : rapid[i] ? 1.2 : 1.8;
    const colour = marked[i] ? bad : scale(colourOf(i), 1 - relief * Math.abs(dot(unit(stepTo(i)), [0.45, 0.89, 0])));
    strokes.add(pointAt(path, i - 1), pointAt(path, i), colour, widthPx, rapid[i] && !marked[i]);
  }
  return strokes;
}

/** What never moves, each with its legend and the points that the camera should take in. */
function surroundings({ stock, workspace, obstacles, log }) {
  const things = [];
  const patch = (colour, text) => legendItem(swatch(`rgb(${scale(colour, 255)})`, "patch"), text);
  if (stock) {
    const items = [meshSolid(stock.part, STOCK_COLOUR, 1, CUT_COLOUR)];
    things.push({ items, points: stock.part.vertices, legend: patch(CUT_COLOUR, "cut") });
  }
  if (workspace) {
    const colour = rgb(SERIES_COLOURS[2]);
    things.push({
      items: [meshSolid(workspace, colour, 0.2)],
      points: workspace.vertices,
      legend: patch(colour, "workspace"),
    });
  }
  if (obstacles.length) {
    const points = obstacles.flatMap(({ centre }) => centre);
    things.push({ items: obstacles.flatMap(obstacleSolids), points, legend: patch(OBSTACLE_COLOUR, "obstacle") });
  }
  if (log) {
    const strokes = new Strokes(log.path.length / 3);
    for (let i = 1; i < log.path.length / 3; i++)
      strokes.add(pointAt(log.path, i - 1), pointAt(log.path, i), rgb(LOG_COLOUR), 1);
    things.push({ items: [strokes], points: [], legend: legendItem(swatch(LOG_COLOUR), "logged run") });
  }
  return things;
}

/** The points of the path that is fed, less the way in and out of a long program; all of it where nothing is fed. */
function workPoints({ frames: { rows, path, rapid, marked }, runs }) {
  const [from, to] = runs.rows.length > 20 ? [runs.rows[3], runs.rows.at(-2)] : [0, Infinity];
  const counts = (frame) => marked[frame] === 1 || (rapid[frame] === 0 && rows[frame] >= from && rows[frame] <= to);
  const fed = path.filter((_, i) => counts(Math.floor(i / 3)) || counts(Math.floor(i / 3) + 1));
  return bounds(fed).size > 0.1 ? fed : path;
}

class Player {
  constructor(cursor, data) {
    const { frames, stock } = data;
    Object.assign(this, { cursor, data, scene: new Scene(byId("view")), robot: new RobotFigure(data.figure) });
    this.things = surroundings(data);
    const everything = [this.robot.points, frames.path, ...this.things.map(({ points }) => points)];
    const work = [workPoints(data), ...(stock ? [stock.part.vertices] : [])];
    this.ground = this.scene.ground(bounds(...everything));

    // A tool that points up cuts the underside of its stock.
    const [shank, tip] = this.robot.pointsAt(0, 0).slice(-2);
    const side = stock && tip[2] > shank[2] ? -1 : 1;
    const views = { Robot: [everything, -75, 20 * side], Path: [work, -75, 32 * side], Top: [work, -90, 90] };
    if (stock?.part.vertices.length) views.Part = [[stock.part.vertices], -75, 38 * side];

    // Beside its robot, a small job would be a speck.
    if (bounds(...work).size < bounds(...everything).size / 5 && this.scene.gl) {
      this.closeUp = new Scene(byId("close-up"));
      this.closeUp.camera.depth = this.scene.camera.depth;
      this.closeUp.camera.fit(...views.Path);
      views.Robot.push(0.7);
    }
    for (const scene of [this.scene, this.closeUp].filter(Boolean)) {
      scene.camera.onChange = () => {
        scene.redraw(true);
        this.drawRobot();
      };
    }
    this.offerChoices(views);
    cursor.onMove(() => this.drawRobot());
  }

  offerChoices(views) {
    const actions = (options, act) => Object.fromEntries(Object.keys(options).map((name) => [name, () => act(name)]));
    const colourings = pathColourings(this.data);
    const colourChoices = choices(
      "Colour the path by",
      actions(colourings, (name) => {
        this.colouring = colourings[name];
        this.colouring.strokes ??= pathStrokes(this.data.frames, this.colouring.colourOf);
        this.drawStill();
      }),
    );
    const viewChoices = choices(
      "View",
      actions(views, (name) => {
        this.view = name;
        this.drawStill();
        this.scene.camera.fit(...views[name]);
      }),
    );
    byId("view-choices").append(viewChoices, this.data.timed ? colourChoices : "");
  }

  drawStill() {
    const {
      things,
      colouring,
      ground,
      data: { frames, timed },
    } = this;
    const items = [colouring.strokes, ...things.flatMap((thing) => thing.items)];
    const legend = [
      ...colouring.legend,
      frames.rapid.includes(1) && legendItem(swatch("none", "dashed"), "rapid"),
      frames.marked.includes(1) && legendItem(swatch(theme("bad")), timed ? "rapid that cuts" : "refused"),
      ...things.map((thing) => thing.legend),
      legendItem(`grid ${withUnit(ground.stepMm, "mm")}`),
    ];
    this.scene.setStill(this.view === "Part" ? things[0].items : [ground, ...items]);
    byId("view-legend").replaceChildren(...(this.view === "Part" ? [things[0].legend] : legend.filter(Boolean)));
    byId("close-up").hidden = !this.closeUp || this.view !== "Robot";
    this.closeUp?.setStill(items);
  }

  drawRobot() {
    const {
      robot,
      scene,
      closeUp,
      cursor: { row },
      data: { frames, timed },
    } = this;
    const frame = indexAt(frames.rows, row);
    const share = (row - frames.rows[frame]) / (frames.rows[frame + 1] - frames.rows[frame]) || 0;
    const next = frame + Math.ceil(share);
    const faulty = !timed && frames.marked[next] === 1;
    const here = mix(pointAt(frames.path, frame), pointAt(frames.path, next), share);
    const marker = ({ camera, canvas }) => {
      const radiusMm = (9 * camera.distance) / FOCAL / (canvas.clientHeight || 1);
      return { ...sphere(here, radiusMm, rgb(theme(faulty ? "bad" : "ink"))), shape: KNOB };
    };
    const points = robot.pointsAt(frame, share);
    const [links, tool] = [robot.linkSolids(points, faulty), robot.toolSolids(points, frames.tool[next])];
    // From near by, the links would hide the path.
    const shown = this.view === "Robot" ? links : links.map((solid) => ({ ...solid, opacity: closeUp ? 0.06 : 0.25 }));
    scene.setMoving(this.view === "Part" ? [] : [...shown, ...tool, marker(scene)]);
    closeUp?.setMoving([...tool, marker(closeUp)]);
    showReadout(this.data, frame, share);
  }
}

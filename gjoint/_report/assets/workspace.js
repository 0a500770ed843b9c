// Puts the workspace page together.

const [REACH_COLOUR, CYLINDER_COLOUR, BOX_COLOUR] = [2, 0, 1].map(seriesColour);

function showFigures({ robot, about, headlines, sections }) {
  setText(byId("robot"), robot);
  setText(byId("about"), about);
  const tone = { confirmed: "good", "not confirmed": "bad" };
  byId("figures").append(...headlines.map(([label, value, note]) => figure(label, value, note, tone[value])));
  for (const [title, rows, note] of sections) {
    const cell = (text, row, column) => element(row && column ? "td" : "th", {}, text);
    const lines = rows.map((texts, row) => element("tr", {}, ...texts.map((text, column) => cell(text, row, column))));
    const parts = [
      element("h2", {}, title),
      element("table", {}, ...lines),
      element("p", { className: "muted" }, note),
    ];
    byId("sections").append(element("section", { className: "card padded" }, ...parts));
  }
}

/** Returns a function that shows the height of the mapped layer. */
function showReach(data) {
  const [scene, robot] = [new Scene(byId("view")), new RobotFigure(data.figure)];
  const everything = [robot.points, data.envelope.vertices];
  const ground = scene.ground(bounds(...everything));
  const always = [
    ground,
    meshSolid(data.envelope, rgb(REACH_COLOUR), 0.22),
    ...robot.linkSolids(robot.pointsAt(0, 0)),
    ...robot.toolSolids(robot.pointsAt(0, 0), -1),
    ...data.obstacles.flatMap(obstacleSolids),
  ];
  const { x_mm: x, y_mm: y, radius_mm: radius, bottom_mm: bottom, top_mm: top } = data.cylinder;
  const corners = [data.box.low_mm, data.box.high_mm];
  const patch = (colour, text) => legendItem(swatch(colour, "patch"), text);
  const show =
    (solids, ...legend) =>
    () => {
      scene.setStill([...always, ...solids]);
      const rest = [patch(theme("frame"), "mapped layer"), legendItem(`grid ${withUnit(ground.stepMm, "mm")}`)];
      byId("view-legend").replaceChildren(patch(REACH_COLOUR, "reach"), ...legend, ...rest);
    };
  const round = [cylinder([x, y, bottom], [x, y, top], radius, rgb(CYLINDER_COLOUR), 0.45)];
  const square = [box(...corners, rgb(BOX_COLOUR), 0.35), boxEdges(...corners, rgb(BOX_COLOUR), 1.5)];
  const look = (azimuth, elevation) => () => scene.camera.fit(everything, azimuth, elevation);
  byId("view-choices").append(
    choices("View", { "3-D": look(-75, 18), Side: look(-90, 0), Top: look(-90, 90) }),
    choices("Largest shape", {
      Cylinder: show(round, patch(CYLINDER_COLOUR, "largest cylinder")),
      Box: show(square, patch(BOX_COLOUR, "largest box")),
      Neither: show([]),
    }),
  );
  const { low, high, size } = bounds(data.envelope.vertices);
  return (z) =>
    scene.setMoving([box([low[0], low[1], z], [high[0], high[1], z + size / 1000], robot.colours.frame, 0.12)]);
}

/** The outlines of the largest shapes that a layer passes through. */
function outlinesAt(z, { cylinder: c, box: { low_mm: low, high_mm: high } }) {
  const outline = (type, color, x0, y0, x1, y1) => ({
    type,
    x0,
    y0,
    x1,
    y1,
    line: { color, width: 1.5, dash: "5px,3px" },
  });
  const [x, y, r] = [c.x_mm, c.y_mm, c.radius_mm];
  return [
    z >= c.bottom_mm && z <= c.top_mm && outline("circle", theme("ink"), x - r, y - r, x + r, y + r),
    z >= low[2] && z <= high[2] && outline("rect", theme("ink"), low[0], low[1], high[0], high[1]),
  ].filter(Boolean);
}

function showMaps(data, showHeight) {
  const {
    first,
    step,
    shape: [nx, ny, nz],
  } = data.grid;
  const slider = Object.assign(byId("layer"), { max: nz - 1 });
  slider.value = Math.round(((data.cylinder.bottom_mm + data.cylinder.top_mm) / 2 - first[2]) / step[2]);
  let [map, drawn] = [];

  function draw() {
    const z = first[2] + slider.valueAsNumber * step[2];
    const row = (y) => map.values.subarray((slider.valueAsNumber * ny + y) * nx).slice(0, nx);
    const trace = {
      type: "heatmap",
      z: Array.from({ length: ny }, (_, y) => Array.from(row(y), (value) => (Number.isNaN(value) ? null : value))),
      ...{ x0: first[0], dx: step[0], y0: first[1], dy: step[1], zmin: map.range[0], zmax: map.range[1] },
      colorscale: RAMP.map((colour, i) => [i / (RAMP.length - 1), colour]),
      colorbar: { thickness: 10, outlinewidth: 0, len: 0.8, title: { text: map.unit } },
      hoverongaps: false,
      hovertemplate: `X %{x:.0f}, Y %{y:.0f}: %{z:.3~r} ${map.unit}<extra></extra>`,
    };
    const axis = (text) => chartAxis({ title: { text, standoff: 4 }, constrain: "domain", fixedrange: true });
    drawn = Plotly.react(
      "map",
      [trace],
      chartLayout({
        margin: { l: 56, r: 0, t: 4, b: 36 },
        shapes: outlinesAt(z, data),
        xaxis: axis("X, mm"),
        yaxis: { ...axis("Y, mm"), scaleanchor: "x" },
      }),
      CHART_CONFIG,
    );
    setText(byId("layer-height"), `Z ${Math.round(z)} mm`);
    showHeight(z);
  }

  const actions = data.maps.map((each) => [
    each.name,
    () => {
      map = each;
      setText(byId("map-title"), map.title);
      draw();
    },
  ]);
  byId("map-choices").append(choices("Map", Object.fromEntries(actions)));
  slider.oninput = draw;
  return drawn.then(() => Plotly.Plots.resize("map"));
}

const data = await loadData();
showFigures(data);
const showHeight = showReach(data);
await loadPlotly();
await showMaps(data, showHeight);
document.body.dataset.ready = "true";

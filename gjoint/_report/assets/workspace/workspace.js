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
  const [extent, points] = [bounds(...everything), robot.pointsAt(0, 0)];
  const envelope = meshSolid(data.envelope, rgb(REACH_COLOUR), 0.22);
  const others = [...robot.toolSolids(points, -1), envelope, ...data.obstacles.flatMap(obstacleSolids)];
  if (robot.turnsWork) scene.setPlaces(robot.places(points, false));
  const { x_mm: x, y_mm: y, radius_mm: radius, bottom_mm: bottom, top_mm: top } = data.cylinder;
  const corners = [data.box.low_mm, data.box.high_mm];
  let shown;
  function draw() {
    const { solids, legend } = shown;
    const ground = scene.ground(extent, data.floor ? data.gridZMm : extent.low[2] - extent.size / 100);
    scene.setStill([...ground.lines, ...robot.linkSolids(points), ...others, ...solids]);
    const rest = [patch(rgb(theme("frame")), "mapped layer"), legendItem(`grid ${withUnit(ground.stepMm, "mm")}`)];
    byId("view-legend").replaceChildren(patch(rgb(REACH_COLOUR), "reach"), ...legend, ...rest);
  }
  onThemeChange(draw);
  const show =
    (solids, ...legend) =>
    () => {
      shown = { solids, legend };
      draw();
    };
  const round = [cylinder([x, y, bottom], [x, y, top], radius, rgb(CYLINDER_COLOUR), 0.45)];
  const square = [box(...corners, rgb(BOX_COLOUR), 0.35), boxEdges(...corners, rgb(BOX_COLOUR), 1.5)];
  const look = (azimuth, elevation) => () => scene.camera.fit(everything, azimuth, elevation);
  byId("view-choices").append(
    choices("View", { "3-D": look(-75, 18), Side: look(-90, 0), Top: look(-90, 90) }),
    choices("Largest shape", {
      Cylinder: show(round, patch(rgb(CYLINDER_COLOUR), "largest cylinder")),
      Box: show(square, patch(rgb(BOX_COLOUR), "largest box")),
      Neither: show([]),
    }),
  );
  const { low, high, size } = bounds(data.envelope.vertices);
  return (z) =>
    scene.setMoving([box([low[0], low[1], z], [high[0], high[1], z + size / 1000], rgb(theme("frame")), 0.12)]);
}

/** The outlines of the largest shapes that a layer passes through, each with its key in the legend. */
function outlinesAt(z, { cylinder: c, box: { low_mm: low, high_mm: high } }) {
  const outline = (type, label, dash, x0, y0, x1, y1) => {
    const key = legendItem(swatch("none", `${dash ? "dashed" : "solid"} outline`), label);
    return { key, shape: { type, x0, y0, x1, y1, line: { color: theme("ink"), width: 1.5, dash: dash || "solid" } } };
  };
  const [x, y, r] = [c.x_mm, c.y_mm, c.radius_mm];
  return [
    z >= c.bottom_mm && z <= c.top_mm && outline("circle", "largest cylinder", "5px,3px", x - r, y - r, x + r, y + r),
    z >= low[2] && z <= high[2] && outline("rect", "largest box", "", low[0], low[1], high[0], high[1]),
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
  const reading = element("output", { id: "map-value" });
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
    const outlines = outlinesAt(z, data);
    setText(reading, "Tap a cell for its value");
    byId("map-legend").replaceChildren(...outlines.map(({ key }) => key), reading);
    const axis = (text) => chartAxis({ title: { text, standoff: 4 }, constrain: "domain", fixedrange: true });
    drawn = Plotly.react(
      "map",
      [trace],
      chartLayout({
        margin: { l: 56, r: 0, t: 4, b: 36 },
        shapes: outlines.map(({ shape }) => shape),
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
  onThemeChange(draw);
  keepTouchesFromPlotly(byId("map"));
  return drawn.then((plot) => {
    plot.on("plotly_hover", ({ points: [{ x, y, z }] }) =>
      setText(reading, `X ${number(Math.round(x))}, Y ${number(Math.round(y))}: ${withUnit(z, map.unit)}`),
    );
    return Plotly.Plots.resize(plot);
  });
}

const data = await loadData();
showFigures(data);
const showHeight = showReach(data);
await loadPlotly();
await showMaps(data, showHeight);
document.body.dataset.ready = "true";

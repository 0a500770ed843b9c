// The path: its colours, what of it is work and what is travel, and which part of it is shown.

/** On a printer or a laser, all that lays no filament or burns nothing; else the rapids. */
function travelOf({ working, rapid }) {
  return working?.includes(1) ? working.map((each) => 1 - each) : rapid;
}

/** The ways to colour the path: for each, a frame's colour and the legend. */
function pathColourings({ frames, bindings, timed, process }) {
  if (!timed) {
    const colour = rgb(theme("accent"));
    return { Path: { colourOf: () => colour, legend: [legendItem(swatch(theme("accent")), "feed")] } };
  }
  const { travel } = frames;
  const topSpeed = (counts) => frames.speed.reduce((most, speed, i) => (counts(i) ? Math.max(most, speed) : most), 0);
  const top = topSpeed((i) => !travel[i]) || topSpeed(() => true) || 1;
  const ramp = swatch(`linear-gradient(to right, ${RAMP.join()})`, "ramp");
  const colours = bindings.map((_, i) => (i ? seriesColour(i - 1) : theme("frame")));
  const [present, coloursRgb, grey] = [new Set(frames.binding), colours.map(rgb), rgb(theme("muted"))];
  return {
    Speed: {
      colourOf: (i) => (travel[i] ? grey : rampColour(frames.speed[i] / top)),
      legend: [legendItem(travel === frames.rapid ? "0" : `${process.work} at 0`, ramp, withUnit(top, "mm/s"))],
    },
    "Binding limit": {
      colourOf: (i) => coloursRgb[frames.binding[i]],
      legend: bindings.flatMap((name, i) => (i && present.has(i) ? legendItem(swatch(colours[i]), name) : [])),
    },
  };
}

/** What is worked, what is travel and what is marked. Each segment's step is the frame at which it ends. */
function pathStrokes({ path, travel, marked }, colourOf) {
  const stepTo = (i) => subtract(pointAt(path, i), pointAt(path, i - 1));
  const lengthMm = travel.reduce((sum, _, i) => (i && sum + magnitude(stepTo(i))) || sum, 0);
  // A path that fills a surface is shaded by its heading, or it would be one flat patch.
  const isDense = lengthMm > 100 * bounds(path).size;
  const [relief, bad] = [isDense ? 0.4 : 0, rgb(theme("bad"))];
  const kinds = [new Strokes(1.8, { isDense }), new Strokes(1.2, { isDense, dashed: true }), new Strokes(3.5, { isDense })];
  for (let i = 1; i < travel.length; i++) {
    const colour = marked[i] ? bad : scale(colourOf(i), 1 - relief * Math.abs(dot(unit(stepTo(i)), [0.45, 0.89, 0])));
    kinds[marked[i] ? 2 : travel[i]].add(pointAt(path, i - 1), pointAt(path, i), colour, i);
  }
  return kinds;
}

/** The points of the path that is worked, less the way in and out of a long program; all of it where there is none. */
function workPoints({ frames: { rows, path, travel, marked }, runs }) {
  const [from, to] = runs.rows.length > 20 ? [runs.rows[3], runs.rows.at(-2)] : [0, Infinity];
  const counts = (frame) => marked[frame] === 1 || (travel[frame] === 0 && rows[frame] >= from && rows[frame] <= to);
  const fed = path.filter((_, i) => counts(Math.floor(i / 3)) || counts(Math.floor(i / 3) + 1));
  return bounds(fed).size > 0.1 ? fed : path;
}

// Heights are told apart to this. No printer's layers are as thin as twice that, so such heights are a spiral's.
const LEVEL_MM = 0.02;

/** The heights, in the program's Z, at which the tool works level for a millimetre or more. */
function layerHeights({ frames: { path, travel }, programZ }) {
  const lengthsMm = new Map();
  for (let i = 1; i < travel.length; i++) {
    const step = subtract(pointAt(path, i), pointAt(path, i - 1));
    if (travel[i] || !(Math.abs(dot(step, programZ)) <= 0.01 * magnitude(step))) continue;
    const zMm = dot(pointAt(path, i), programZ) + programZ[3];
    // The offset keeps round heights, such as 0.25, off the border between two levels.
    const level = Math.round(zMm / LEVEL_MM + 0.25);
    const [lengthMm, moment] = lengthsMm.get(level) ?? [0, 0];
    lengthsMm.set(level, [lengthMm + magnitude(step), moment + zMm * magnitude(step)]);
  }
  // A blended corner on the way to a layer leaves a short stretch just beside it.
  const isBesideLayer = (level, lengthMm) => [-2, -1, 1, 2].some((by) => lengthsMm.get(level + by)?.[0] > 5 * lengthMm);
  const worked = [...lengthsMm].filter(([level, [lengthMm]]) => lengthMm >= 1 && !isBesideLayer(level, lengthMm));
  return worked.map(([, [lengthMm, moment]]) => moment / lengthMm).sort((a, b) => a - b);
}

/** Calls `show` with the lowest and the highest Z to draw, whenever the sliders move. */
function connectLayers(data, show) {
  const heights = layerHeights(data);
  const last = heights.length - 1;
  byId("layers").hidden = last < 1;
  if (last < 1) return;
  const areLayers = heights.every((z, i) => !i || z - heights[i - 1] > 2 * LEVEL_MM);
  const [low, high] = ["lowest-layer", "highest-layer"].map((id) => Object.assign(byId(id), { max: last }));
  [low.value, high.value] = [0, last];
  function update(moved) {
    if (low.valueAsNumber > high.valueAsNumber) (moved === low ? high : low).value = moved.value;
    const [from, to] = [low.valueAsNumber, high.valueAsNumber];
    const span = `Z ${[from, to].map((at) => number(Number(heights[at].toFixed(2)), 5)).join(" to ")}`;
    setText(byId("layer-range"), areLayers ? `Layers ${from + 1} to ${to + 1}, ${span}` : span);
    const above = (at) => (heights[at] + heights[at + 1]) / 2;
    show([from ? above(from - 1) : -FAR_MM, to < last ? above(to) : FAR_MM]);
  }
  low.oninput = high.oninput = ({ target }) => update(target);
  update(low);
}

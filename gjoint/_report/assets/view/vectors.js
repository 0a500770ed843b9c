// Points and directions as plain arrays, and flat lists of points, as the page's data has them.

const add = (a, b) => a.map((value, i) => value + b[i]);
const subtract = (a, b) => a.map((value, i) => value - b[i]);
const scale = (a, factor) => a.map((value) => value * factor);
const mix = (a, b, share) => a.map((value, i) => value + share * (b[i] - value));
const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const cross = (a, b) => [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
const magnitude = (a) => Math.hypot(...a);
const unit = (a) => scale(a, 1 / (magnitude(a) || 1));
const pointAt = (flat, index) => [flat[3 * index], flat[3 * index + 1], flat[3 * index + 2]];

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

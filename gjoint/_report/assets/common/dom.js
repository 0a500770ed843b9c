// Small helpers for elements, numbers and colours. Text only ever enters the page as text nodes.

const byId = (id) => document.getElementById(id);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const pageStyle = getComputedStyle(document.documentElement);
const themeColours = new Map();

function theme(name) {
  if (!themeColours.has(name)) themeColours.set(name, pageStyle.getPropertyValue(`--${name}`).trim());
  return themeColours.get(name);
}

// What is drawn with `theme` has to be drawn again when the system turns dark or light.
const darkTheme = matchMedia("(prefers-color-scheme: dark)");
const onThemeChange = (listener) => darkTheme.addEventListener("change", listener);
onThemeChange(() => themeColours.clear());

const SERIES_COLOURS = ["#2f74e0", "#e8811a", "#17a07a", "#b45cd6", "#d4a90a", "#1fb2d6", "#e0609a", "#8a6a4f"];
const seriesColour = (index) => SERIES_COLOURS[index % SERIES_COLOURS.length];
const RAMP = ["#5b3cc4", "#2f74e0", "#14a8a0", "#7cbf3a", "#f0b400"];

function element(tag, { style, ...properties } = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  Object.assign(node.style, style);
  node.append(...children.filter((child) => child || child === 0));
  return node;
}

function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

const numberFormats = new Map();

/** With at least `digits` significant digits, and every digit before the point. */
function number(value, digits = 3) {
  if (!Number.isFinite(value)) return "–";
  const places = clamp(digits - 1 - Math.floor(Math.log10(Math.abs(value) || 1)), 0, 9);
  if (!numberFormats.has(places)) {
    numberFormats.set(places, new Intl.NumberFormat("en-US", { maximumFractionDigits: places }));
  }
  return numberFormats
    .get(places)
    .format(value + 0)
    .replace("-", "−");
}

const withUnit = (value, unit, digits) => number(value, digits) + (/^[°%]/.test(unit) ? "" : " ") + unit;

function volumeText(mm3) {
  if (mm3 >= 1e9) return withUnit(mm3 / 1e9, "m³");
  if (mm3 >= 1e6) return withUnit(mm3 / 1e6, "L");
  return mm3 >= 1e3 ? withUnit(mm3 / 1e3, "cm³") : withUnit(mm3, "mm³");
}

function clockText(seconds, places = 2) {
  const rounded = Number(seconds.toFixed(places));
  const [hours, minutes] = [Math.floor(rounded / 3600), Math.floor(rounded / 60) % 60];
  const rest = (rounded % 60).toFixed(places).padStart(places ? places + 3 : 2, "0");
  return hours ? `${hours}:${String(minutes).padStart(2, "0")}:${rest}` : `${minutes}:${rest}`;
}

const rgb = (hex) => [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16) / 255);
const RAMP_RGB = RAMP.map(rgb);

function rampColour(share) {
  const at = clamp(share || 0, 0, 0.9999) * (RAMP.length - 1);
  return mix(RAMP_RGB[Math.floor(at)], RAMP_RGB[Math.floor(at) + 1], at % 1);
}

const swatch = (background, kind = "") => element("i", { className: `swatch ${kind}`, style: { background } });
const legendItem = (...parts) => element("span", {}, ...parts);

function figure(label, value, note, className = "") {
  const detail = element("dd", { className }, value, note && element("small", {}, note));
  return element("div", {}, element("dt", {}, label), detail);
}

/** Buttons of which one is pressed, the first to begin with. `actions` maps their labels to functions. */
function choices(label, actions) {
  const group = element("div", { className: "choices", role: "group", ariaLabel: label });
  for (const [text, action] of Object.entries(actions)) {
    const onclick = () => {
      for (const button of group.children) button.ariaPressed = String(button.textContent === text);
      action();
    };
    group.append(element("button", { type: "button", onclick }, text));
  }
  group.firstChild.click();
  return group;
}

/** The last index whose value is at most `value`, or 0. */
function indexAt(sorted, value) {
  let [low, high] = [0, sorted.length - 1];
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if (sorted[middle] <= value) low = middle;
    else high = middle - 1;
  }
  return low;
}

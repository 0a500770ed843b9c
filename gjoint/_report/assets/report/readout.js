// The numbers under the 3-D view.

/** The limit that a frame uses most of, in the terminal's words. */
function bindingName({ frames, bindings }, frame) {
  const [name, joint] = [bindings[frames.binding[frame]], frames.bindingJoint[frame]];
  return joint ? `joint ${joint} ${name.replace("joint ", "")}` : name;
}

/** The gap that was measured nearest to a row, with its two bodies. */
function gapAt({ gaps }, row) {
  if (!gaps) return null;
  const before = indexAt(gaps.rows, row);
  const at = gaps.rows[before + 1] - row < row - gaps.rows[before] ? before + 1 : before;
  return { ...gaps.pairs[gaps.pair[at]], mm: gaps.mm[at], isExact: Math.abs(gaps.rows[at] - row) <= 0.5 };
}

function gapText({ mm, bodies, isExact }, { widestMm, isBound }) {
  if (mm >= widestMm) return `over ${withUnit(widestMm, "mm")}`;
  const names = bodies.join(" and ");
  if (mm < 0) return `none: ${names} collide`;
  return `${isExact ? "" : "≈ "}${mm.toFixed(1)} mm${isBound ? " or more" : ""} between ${names}`;
}

function limitText(data, frame, line) {
  const { frames, slowdowns } = data;
  const name = bindingName(data, frame);
  const here = frames.binding[frame] ? `${name} at ${Math.round(frames.bindingShare[frame] * 100)}%` : name;
  const slowdown = slowdowns.find((each) => each.line === line);
  if (!slowdown) return here;
  const slows = `slows this line by ${lostText(slowdown)}`;
  return slowdown.limit === name ? `${here}; it ${slows}` : `${slowdown.limit} ${slows}; now ${here}`;
}

function processText({ frames: { working, filament, power }, process }, frame) {
  const parts = working ? [working[frame] ? process.work : "travel"] : [];
  if (filament) parts.push(`filament ${filament[frame].toFixed(2)} mm`);
  if (power) {
    const s = power[frame];
    const share = s > 0 && process.fullPower ? ` (${Math.round(100 * Math.min(s / process.fullPower, 1))}%)` : "";
    const level = Number.isNaN(s) ? "on" : s ? `S${number(s).replaceAll(",", "")}` : "off";
    parts.push(`${process.isLaser ? "power" : "spindle"} ${level}${share}`);
  }
  return parts.join("   ");
}

function showReadout(data, { row, line }, frame, share) {
  const { frames, joints, axes, timed, gaps } = data;
  const between = (values, width, column) => {
    const here = values[frame * width + column];
    return share ? here + share * (values[(frame + 1) * width + column] - here) : here;
  };
  const fixed = (value) => (Number.isNaN(value) ? "–" : Number(value.toFixed(2)).toFixed(2).replace("-", "−"));
  const pose = [...axes].map((axis, i) => `${axis} ${fixed(between(frames.poses, axes.length, i))}`);
  const about = share && frames.rows[frame + 1] - frames.rows[frame] > 1 ? "≈ " : "";
  setText(byId("now-pose"), about + pose.join("   "));
  const count = frames.joints.length / frames.rows.length;
  const values = joints.slice(0, count).map(({ unit }, i) => {
    const value = between(frames.joints, count, i);
    return fixed(value) + (unit === "°" && !Number.isNaN(value) ? unit : "");
  });
  setText(byId("now-joints"), about + values.join("   "));
  const nearest = frame + Math.round(share);
  const isSolved = !Number.isNaN(frames.joints[nearest * count]);
  const texts = {
    "now-speed": timed && `${about}${between(frames.speed, 1, 0).toFixed(1)} mm/s   ${processText(data, nearest)}`,
    "now-limit": timed && limitText(data, nearest, line),
    "now-gap": gaps && (isSolved ? gapText(gapAt(data, row), gaps) : "–"),
  };
  for (const [id, text] of Object.entries(texts)) {
    byId(id).parentElement.hidden = !text;
    setText(byId(id), text || "");
  }
}

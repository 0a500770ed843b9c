// The one cursor that the 3-D view, the plots, the listing and the slider all follow. It stands on a row, or between two.

class Cursor {
  constructor({ rowCount, runs }) {
    Object.assign(this, { runs, lastRow: Math.max(rowCount - 1, 0), row: 0, line: 0, listeners: [] });
  }

  onMove(listener) {
    this.listeners.push(listener);
  }

  goToRow(row, line) {
    this.row = clamp(row, 0, this.lastRow);
    this.line = line ?? this.runs.lines[indexAt(this.runs.rows, this.row)] ?? 0;
    for (const listener of this.listeners) listener(this);
  }

  /** To where the line's motion first ends; for a line with none, to where the last line before it left the robot. */
  goToLine(line) {
    const { rows, lines } = this.runs;
    let best = -1;
    for (let run = 0; run < lines.length; run++) {
      if (lines[run] <= line && (best < 0 || lines[run] > lines[best])) best = run;
    }
    this.goToRow(best < 0 ? 0 : (rows[best + 1] ?? Infinity) - 1, line);
  }
}

/** Play, pause, speed and the slider. A refused program has no timing, so it plays along its path instead. */
function connectTransport(cursor, { timed, rowStep }) {
  const [play, slider, rate, clock] = ["play", "slider", "rate", "clock"].map(byId);
  const rowsPerSecond = timed ? 1 / rowStep : cursor.lastRow / 20;
  const seconds = cursor.lastRow / rowsPerSecond;
  const rates = [0.1, 0.25, 0.5, 1, 2, 5, 10, 30, 100, 300, 1000].filter((each) => each <= Math.max(seconds / 4, 5));
  rate.append(...rates.map((each) => element("option", { value: each, selected: each === 1 }, `${each}×`)));

  let request = 0;
  function setPlaying(playing) {
    cancelAnimationFrame(request);
    play.ariaLabel = playing ? "Pause" : "Play";
    if (!playing) return;
    if (cursor.row >= cursor.lastRow) cursor.goToRow(0);
    let before;
    request = requestAnimationFrame(function tick(now) {
      // A hidden tab gets no frames; it goes on from where it was.
      cursor.goToRow(cursor.row + Math.min((now - (before ?? now)) / 1000, 0.5) * rate.value * rowsPerSecond);
      before = now;
      if (cursor.row < cursor.lastRow) request = requestAnimationFrame(tick);
      else setPlaying(false);
    });
  }
  play.onclick = () => setPlaying(play.ariaLabel === "Play");
  // Space works a control that was reached by the keyboard. One that was clicked only happens to have the focus.
  let wasClicked = false;
  addEventListener("pointerdown", () => (wasClicked = true), true);
  const plays = ({ key, target }) => key === " " && (wasClicked || !target.matches("button, select, summary, [type=checkbox]"));
  addEventListener("keydown", (event) => {
    if (event.key === "Tab") wasClicked = false;
    if (!plays(event)) return;
    event.preventDefault();
    if (!event.repeat) play.click();
  });
  addEventListener("keyup", (event) => plays(event) && event.preventDefault());

  slider.max = cursor.lastRow;
  slider.oninput = () => cursor.goToRow(slider.valueAsNumber);
  cursor.onMove(({ row }) => {
    const places = seconds < 600 ? 2 : 0;
    const text = timed
      ? `${clockText(row * rowStep, places)} / ${clockText(seconds, places)}`
      : `${(row * rowStep).toFixed(1)}% of the path`;
    slider.value = Math.round(row);
    slider.ariaValueText = text;
    setText(clock, text);
  });
}

// The plots. They are drawn again only to zoom; the cursor is an element that slides over them.

const PLOT_MARGIN = { l: 56, r: 10, t: 4, b: 20 };

/** The least and greatest points of each column of pixels, between two rows. */
function visiblePoints({ rows, values }, [from, to], columns) {
  const [first, last] = [indexAt(rows, from), Math.min(indexAt(rows, to) + 1, rows.length - 1)];
  const width = Math.ceil((last - first + 1) / columns);
  const kept = new Set([first]);
  for (let start = first; start <= last; start += width) {
    let [low, high] = [start, start];
    for (let i = start + 1; i < start + width && i <= last; i++) {
      if (values[i] < values[low] || Number.isNaN(values[low])) low = i;
      if (values[i] > values[high] || Number.isNaN(values[high])) high = i;
    }
    kept.add(Math.min(low, high)).add(Math.max(low, high));
  }
  return rows.length ? [...kept.add(last)] : [];
}

const traceColour = ({ colour }) => (typeof colour === "string" ? theme(colour) : seriesColour(colour));

/** The value of a trace at a row, for those who cannot hover. Between two kept points it is marked as rough. */
function valueText({ rows, values }, row) {
  const at = indexAt(rows, row);
  const share = clamp((row - rows[at]) / (rows[at + 1] - rows[at]) || 0, 0, 1);
  const value = share ? values[at] + share * (values[at + 1] - values[at]) : values[at];
  return (share && rows[at + 1] - rows[at] > 1 && Number.isFinite(value) ? "≈" : "") + number(Number(value?.toFixed(4)), 4);
}

/** With `closeUp`, the vertical axis fits what is in view, and not the limits. With `solo`, other joints are left out. */
function drawChart(plot, chart, { span, closeUp, solo }, { perRow, suffix }) {
  const isShown = ({ colour }) => solo === null || colour === solo || typeof colour === "string";
  const traces = chart.traces.filter(isShown).map((trace) => {
    const kept = visiblePoints(trace, span, Math.max(plot.clientWidth, 200));
    return {
      x: kept.map((i) => trace.rows[i] * perRow),
      y: kept.map((i) => (Number.isNaN(trace.values[i]) ? null : trace.values[i])),
      name: trace.name,
      mode: "lines",
      line: {
        color: traceColour(trace),
        width: trace.colour === "feed" ? 3 : 1.3,
        dash: trace.dotted ? "2px,2px" : "solid",
        simplify: false,
      },
      hovertemplate: `${trace.name} %{y:,.5~r}<extra></extra>`,
    };
  });
  const shapes = (closeUp ? [] : chart.limits.filter(isShown)).map(({ value, colour }) => {
    const line = { color: traceColour({ colour }), width: 1, dash: "4px,3px" };
    return { type: "line", xref: "paper", x0: 0, x1: 1, y0: value, y1: value, line };
  });
  const xaxis = { range: span.map((row) => row * perRow), ticksuffix: suffix, zeroline: false, nticks: 7 };
  const yaxis = {
    ...(closeUp ? { autorange: true } : { range: [...chart.range] }),
    ...(chart.log
      ? { type: "log", dtick: closeUp ? null : Math.ceil((chart.range[1] - chart.range[0]) / 5) }
      : { type: "linear" }),
    ...{ fixedrange: true, nticks: 5, ticklabelstandoff: 4, exponentformat: "SI", minexponent: 4 },
  };
  return Plotly.react(
    plot,
    traces,
    chartLayout({
      margin: { ...PLOT_MARGIN, autoexpand: false },
      hovermode: "x unified",
      shapes,
      xaxis: chartAxis({
        ...xaxis,
        exponentformat: "none",
        spikethickness: -2,
        spikecolor: theme("frame"),
        spikedash: "solid",
      }),
      yaxis: chartAxis(yaxis),
    }),
    CHART_CONFIG,
  );
}

async function connectPlots(cursor, data) {
  // A peak on the first or last row must not fall on the edge.
  const whole = [-0.008, 1.008].map((share) => share * (cursor.lastRow || 1));
  const inMinutes = data.timed && cursor.lastRow * data.rowStep > 600;
  const axis = inMinutes
    ? { perRow: data.rowStep / 60, suffix: " min" }
    : { perRow: data.rowStep, suffix: data.timed ? " s" : "%" };
  let [span, closeUp, solo, plotPx] = [whole, false, null, 0];
  const jointKeys = data.joints.map(({ name }, joint) => {
    const onclick = () => {
      solo = solo === joint ? null : joint;
      jointKeys.forEach((key, i) => (key.ariaPressed = String(solo === null || solo === i)));
      zoomTo(span);
    };
    return element(
      "button",
      { type: "button", title: `Show ${name} alone, or all again`, onclick },
      swatch(seriesColour(joint)),
      name,
    );
  });
  byId("plot-legend").append(...jointKeys, legendItem(swatch("none", "dashed"), "limit"));

  const panels = data.charts.map((chart) => {
    const [plot, mark] = [element("div", { className: "plot" }), element("div", { className: "cursor" })];
    const colourOf = ({ colour }) => (typeof colour === "string" ? `var(--${colour})` : seriesColour(colour));
    const values = chart.traces.map(() => element("span"));
    const keys = chart.traces.map((trace, i) => legendItem(swatch(colourOf(trace)), trace.name, values[i]));
    const legend = element("div", { className: "legend values" }, ...keys);
    const heading = element(
      "h3",
      {},
      chart.title,
      element("small", {}, chart.unit + (chart.log ? ", log scale" : "")),
    );
    const frame = element("div", { className: "frame" }, plot, mark);
    byId("charts").append(element("figure", { className: "chart", id: `chart-${chart.id}` }, heading, legend, frame));
    keepTouchesFromPlotly(frame);
    return { chart, plot, mark, values };
  });

  function placeCursor() {
    const share = (cursor.row - span[0]) / (span[1] - span[0]);
    for (const { mark, chart, values } of panels) {
      chart.traces.forEach((trace, i) => setText(values[i], valueText(trace, Math.round(cursor.row))));
      mark.hidden = share < 0 || share > 1;
      mark.style.transform = `translateX(${PLOT_MARGIN.l + share * plotPx}px)`;
    }
  }

  async function zoomTo(rows) {
    span = rows;
    byId("zoom-out").hidden = span === whole;
    for (const { plot, chart } of panels) await drawChart(plot, chart, { span, closeUp, solo }, axis);
    placeCursor();
  }

  await zoomTo(whole);
  for (const { plot } of panels) {
    plot.on("plotly_relayout", (change) => {
      const rows = [0, 1].map((end) => change[`xaxis.range[${end}]`] / axis.perRow);
      if (rows[1] > rows[0]) zoomTo(rows);
    });
    const rowAt = ({ clientX }) => {
      const x = clientX - plot.getBoundingClientRect().left - PLOT_MARGIN.l;
      return span[0] + (x / plotPx) * (span[1] - span[0]);
    };
    plot.on("plotly_click", ({ event }) => cursor.goToRow(Math.round(rowAt(event))));
    // A finger taps, or drags sideways to zoom. When it scrolls the page, the browser sends no pointerup.
    let down;
    plot.onpointerdown = (event) => (down = event);
    plot.onpointerup = (up) => {
      if (up.pointerType !== "touch" || down?.pointerId !== up.pointerId) return;
      if (Math.abs(up.clientX - down.clientX) < 20) cursor.goToRow(Math.round(rowAt(up)));
      else zoomTo([down, up].map(rowAt).sort((a, b) => a - b));
    };
    plot.on("plotly_doubleclick", () => zoomTo(whole));
  }
  byId("zoom-out").onclick = () => zoomTo(whole);
  const setScale = (wanted) => () => {
    if (closeUp === wanted) return;
    closeUp = wanted;
    zoomTo(span);
  };
  byId("plot-controls").append(choices("Vertical scale", { Limits: setScale(false), Fit: setScale(true) }));
  const measure = () => {
    plotPx = panels[0].plot.clientWidth - PLOT_MARGIN.l - PLOT_MARGIN.r;
    placeCursor();
  };
  measure();
  new ResizeObserver(measure).observe(byId("charts"));
  cursor.onMove(placeCursor);
  onThemeChange(() => zoomTo(span));
}

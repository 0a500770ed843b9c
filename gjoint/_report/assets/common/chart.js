// The look that all plotly charts share. plotly reads markup in its labels, so users' text never goes into them.

const CHART_CONFIG = { displayModeBar: false, responsive: true, showTips: false, doubleClick: false };

/** plotly would take every touch for a drag of its own, and the page would not scroll. */
function keepTouchesFromPlotly(container) {
  container.style.touchAction = "pan-y pinch-zoom";
  container.addEventListener("touchstart", (event) => event.stopPropagation(), { capture: true, passive: true });
}

function chartAxis(settings) {
  return { gridcolor: theme("rule"), zerolinecolor: theme("grid"), separatethousands: true, ...settings };
}

function chartLayout(settings) {
  return {
    font: { family: getComputedStyle(document.body).fontFamily, size: 11, color: theme("muted") },
    hoverlabel: { bgcolor: theme("card"), bordercolor: theme("grid"), font: { size: 11, color: theme("ink") } },
    paper_bgcolor: "rgba(0,0,0,0)",
    plot_bgcolor: "rgba(0,0,0,0)",
    showlegend: false,
    ...settings,
  };
}

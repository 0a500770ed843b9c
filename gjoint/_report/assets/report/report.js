// Puts the report together.

const data = await loadData();
data.frames.path = data.frames.poses.filter((_, i) => i % data.axes.length < 3);
data.frames.travel = travelOf(data.frames);
const cursor = new Cursor(data);
showVerdict(cursor, data);
connectTransport(cursor, data);
connectListing(cursor, data);
new Player(cursor, data);
const firstMarked = data.frames.marked.indexOf(1);
const firstError = data.problems.find(({ severity, line }) => severity === "error" && line);
if (firstMarked >= 0) cursor.goToRow(data.frames.rows[firstMarked]);
else if (firstError) cursor.goToLine(firstError.line);
else cursor.goToRow(0);
await loadPlotly();
await connectPlots(cursor, data);
document.body.dataset.ready = "true";

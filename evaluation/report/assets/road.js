// The bird's-eye view, in the road's frame. It is dark in both themes, as asphalt is.
const ROAD = {
  verge: "#161b23", asphalt: "#2a313c", paint: "#8993a3", gap: "#2a5449", closure: "#8a4a2b", text: "#aab4c3",
  ego: "#4da3ff", car: "#dbe1ea", forecast: "#f0a840", trouble: "#ff6b70",
};
const TOP = 40; // px above the road, for the readout
const BOTTOM = 28; // px below it, for the distances
const DASH = 12; // m from one dash of a lane line to the next
const FORECAST_SHOWN = 3; // s

function drawRoad(scene) {
  const canvas = byId("road");
  const [left, right] = [run.edges[0], run.edges.at(-1)];
  const across = Math.min(canvas.clientWidth > 600 ? 12 : 8, 400 / (right - left)); // px/m
  canvas.style.height = `${TOP + (right - left) * across + BOTTOM}px`;
  const { pen, width, height } = blank(canvas);
  const whole = byId("view").value === "plan";
  const span = whole ? 1.3 * Math.max(run.horizon * run.limit, 60) : Math.max(width / 8.5, 75, run.limit * (2 + width / 300));
  const from = scene.ego.s - 0.22 * span;
  const along = width / span;
  const x = (s) => clamp((s - from) * along, -1e4, 1e4);
  const y = (d) => TOP + (d - left) * across;
  const view = { pen, x, y, from, until: from + span, along, across, place: ({ s, d }) => [x(s), y(d)] };

  pen.fillStyle = ROAD.verge;
  pen.fillRect(0, 0, width, height);
  drawLanes(view, scene);
  drawMarkings(view);
  for (const s of ticks(from, from + span, width / 90)) label(pen, `${s} m`, x(s), height - BOTTOM / 2, ROAD.text);
  drawIntentions(view, scene);
  for (const car of scene.cars) {
    pen.globalAlpha = Math.abs(car.s - scene.ego.s) <= run.sight ? 1 : 0.35;
    drawCar(view, car, ROAD.car);
  }
  pen.globalAlpha = 1;
  drawCar(view, scene.ego, ROAD.ego);
  drawReadout(pen, scene, width);
}

// The safe gaps are what is left of the lanes in sight, once each vehicle's safe distances are painted out.
function drawLanes({ pen, x, y, from, until }, { ego, cars }) {
  const paint = (lane, start, end, colour, inset) => {
    const top = y(run.edges[lane]);
    pen.fillStyle = colour;
    pen.fillRect(x(start), top + inset, x(end) - x(start), y(run.edges[lane + 1]) - top - 2 * inset);
  };
  for (let lane = 0; lane < LANES; lane++) {
    paint(lane, from, until, ROAD.asphalt, -0.5);
    paint(lane, ego.s - run.sight, ego.s + run.sight, ROAD.gap, 4);
  }
  for (const { s, d, length, width, behind, ahead } of cars) {
    const reach = Math.max(width / 2 - run.graze, run.graze);
    for (let lane = laneAt(d - reach); lane <= laneAt(d + reach); lane++) {
      paint(lane, s - length / 2 - behind, s + length / 2 + ahead, ROAD.asphalt, 2);
    }
  }
  for (const [lane, start, end] of run.closures) {
    paint(lane, start, end, ROAD.closure, 0);
    const middle = y((run.edges[lane] + run.edges[lane + 1]) / 2);
    if (x(end) > 60) label(pen, "closed", Math.max(x(start), 0) + 10, middle, "#fff", "left");
  }
}

function drawMarkings({ pen, x, y, from, until, along }) {
  run.edges.forEach((edge, index) => {
    const dashes = index > 0 && index < LANES ? [(DASH / 3) * along, ((2 * DASH) / 3) * along] : [];
    stroke(pen, [[x(Math.floor(from / DASH) * DASH), y(edge)], [x(until), y(edge)]], ROAD.paint, 1.5, dashes);
  });
  const finish = (shift) => [run.edges[0], run.edges.at(-1)].map((d) => [x(run.finish) + shift, y(d)]);
  stroke(pen, finish(0), ROAD.car, 5, [5, 5]);
  stroke(pen, finish(5).map(([px, py], end) => [px, end ? py : py + 5]), ROAD.car, 5, [5, 5]);
}

function drawIntentions({ pen, place, across }, { time, plan, forecast }) {
  for (const path of forecast) {
    const points = stretch(path, time, time + FORECAST_SHOWN).map(place);
    if (!points.length) continue;
    pen.globalAlpha = Math.abs(points.at(-1)[1] - points[0][1]) > across ? 1 : 0.45; // a change of lane stands out
    stroke(pen, points, ROAD.forecast, 1.5, [4, 4]);
    dot(pen, points.at(-1), 2.5, ROAD.forecast);
  }
  pen.globalAlpha = 1;
  if (!plan) return;
  const colour = plan.status === "fallback" ? ROAD.trouble : ROAD.ego;
  const points = stretch(plan, time, Infinity).map(place);
  stroke(pen, points, `${colour}30`, 11);
  stroke(pen, points, colour, 2.5);
  if (points.length) dot(pen, points.at(-1), 4, colour);
}

function drawCar({ pen, place, along, across }, car, colour) {
  const { length, width } = car;
  const box = (fill, ...shape) => {
    pen.fillStyle = fill;
    pen.beginPath();
    pen.roundRect(...shape);
    pen.fill();
  };
  pen.save();
  pen.translate(...place(car));
  pen.scale(along, Math.min(across, 1.6 * along));
  pen.rotate(car.heading);
  box(colour, -length / 2, -width / 2, length, width, [0.3, 0.6, 0.6, 0.3]);
  box("#161b2399", length / 2 - 1.9, -0.38 * width, 0.7, 0.76 * width, 0.2);
  pen.restore();
}

function drawReadout(pen, { ego, plan }, width) {
  pen.font = FONT.replace("11px", "600 14px");
  label(pen, `${ego.speed.toFixed(1)} m/s in lane ${laneAt(ego.d)}`, 14, TOP / 2, ROAD.car, "left");
  pen.font = FONT.replace("11px", "13px");
  const lanes = [laneAt(ego.d), ...(plan?.lane.slice(1) ?? [])];
  const route = lanes.filter((lane, step) => lane !== lanes[step - 1]).slice(0, 5);
  const intent = route.length > 1 ? `lane ${route.join(" → ")}` : `keep lane ${route[0]}`;
  const fallback = plan?.status === "fallback";
  const text = plan ? `${fallback ? "Fallback" : "Plan"}: ${intent}` : "No plan";
  label(pen, text, width - 14, TOP / 2, fallback ? ROAD.trouble : ROAD.ego, "right");
}

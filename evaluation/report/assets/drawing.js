// What the canvases share.
const byId = (id) => document.getElementById(id);
const theme = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
const FONT = `11px ${getComputedStyle(document.body).fontFamily}`;

function element(name, parent, text = "") {
  const child = parent.appendChild(document.createElement(name));
  child.textContent = text;
  return child;
}

// A captioned canvas, with a place for its present value.
function figure(parent, title) {
  const box = element("figure", parent);
  const caption = element("figcaption", box, title);
  const canvas = Object.assign(element("canvas", box), { role: "img", ariaLabel: title });
  return { canvas, value: element("b", caption) };
}

// A cleared context that draws in CSS pixels, and is sharp on any screen.
function blank(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  canvas.width = Math.round(width * devicePixelRatio);
  canvas.height = Math.round(height * devicePixelRatio);
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  Object.assign(pen, { font: FONT, lineJoin: "round", textBaseline: "middle" });
  return { pen, width, height };
}

function stroke(pen, points, colour, width = 1, dashes = []) {
  Object.assign(pen, { strokeStyle: colour, lineWidth: width });
  pen.setLineDash(dashes);
  pen.beginPath();
  for (const [x, y] of points) pen.lineTo(x, y);
  pen.stroke();
}

function dot(pen, [x, y], radius, colour) {
  pen.fillStyle = colour;
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
  pen.fill();
}

function label(pen, text, x, y, colour, align = "center") {
  Object.assign(pen, { fillStyle: colour, textAlign: align });
  pen.fillText(text, x, y);
}

// About `count` round numbers between low and high.
function ticks(low, high, count, least = 0) {
  const rough = Math.max(Math.abs(high - low) / count, least, 1e-3);
  const step = [1, 2, 5, 10].map((each) => each * 10 ** Math.floor(Math.log10(rough))).find((each) => each >= rough);
  const first = Math.ceil(Math.min(low, high) / step);
  const length = Math.floor(Math.max(low, high) / step) - first + 1;
  return Array.from({ length }, (_, index) => +((first + index) * step).toFixed(3));
}

const MARGIN = { left: 40, right: 12, top: 7, bottom: 18 };

// Axes of time against a value. What is drawn afterwards is clipped to them.
function axes(canvas, [from, until], [bottom, top], leastStep) {
  const { pen, width, height } = blank(canvas);
  const x = (time) => mix(MARGIN.left, width - MARGIN.right, (time - from) / (until - from || 1));
  const y = (value) => mix(height - MARGIN.bottom, MARGIN.top, (value - bottom) / (top - bottom));
  const [line, muted] = [theme("line"), theme("muted")];
  for (const value of ticks(bottom, top, Math.max(height / 40, 4), leastStep)) {
    stroke(pen, [[MARGIN.left, y(value)], [width - MARGIN.right, y(value)]], line);
    label(pen, value, MARGIN.left - 6, y(value), muted, "right");
  }
  for (const time of ticks(from, until, width / 55)) label(pen, `${time} s`, x(time), height - 7, muted);
  pen.beginPath();
  pen.rect(MARGIN.left - 4, 0, width - MARGIN.left - MARGIN.right + 8, height - MARGIN.bottom + 3);
  pen.clip();
  const cursor = (time) => stroke(pen, [[x(time), 0], [x(time), height]], muted);
  return { pen, x, y, cursor };
}

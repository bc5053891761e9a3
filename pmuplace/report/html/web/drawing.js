// Paints the layers of a scene on a canvas. A view maps the scene's units to pixels:
// {x, y} is the point at the canvas's top left corner, and `scale` is pixels per unit.

const INK = "#1c2430";
const LEAST_RADIUS = 0.6;
const GREATEST_RADIUS = 17;
const OVERVIEW_RADIUS = 1.5;
const LABEL_RADIUS = 8;
// The canvas fills one long path far more slowly than many short ones.
const SHAPES_PER_PATH = 200;

function busRadius(data, view) {
  return Math.min(Math.max(data.radius * view.scale, LEAST_RADIUS), GREATEST_RADIUS);
}

function toScreen(at, index, view) {
  return [(at[2 * index] - view.x) * view.scale, (at[2 * index + 1] - view.y) * view.scale];
}

function isInSight([x, y], view) {
  const margin = 2 * GREATEST_RADIUS;
  return x > -margin && y > -margin && x < view.width + margin && y < view.height + margin;
}

function paintLayer(pen, layer, view, radius) {
  (layer.stroke ? paintLines : paintMarks)(pen, layer, view, radius);
}

function paintLines(pen, { stroke, at }, view, radius) {
  const width = Math.max(stroke.width * radius, 0.4);
  pen.strokeStyle = stroke.colour;
  pen.lineWidth = width;
  pen.setLineDash(radius < 3 ? [] : stroke.dashes.map((dash) => dash * width));
  pen.beginPath();
  for (let end = 0, drawn = 0; 2 * end < at.length; end += 2) {
    const [x0, y0] = toScreen(at, end, view);
    const [x1, y1] = toScreen(at, end + 1, view);
    if (Math.max(x0, x1) < 0 || Math.min(x0, x1) > view.width) continue;
    if (Math.max(y0, y1) < 0 || Math.min(y0, y1) > view.height) continue;
    pen.moveTo(x0, y0);
    pen.lineTo(x1, y1);
    if (++drawn % SHAPES_PER_PATH === 0) {
      pen.stroke();
      pen.beginPath();
    }
  }
  pen.stroke();
  pen.setLineDash([]);
}

function paintMarks(pen, { symbol, at }, view, radius) {
  const isOverview = radius < OVERVIEW_RADIUS;
  const size = symbol.size * radius * (isOverview && radius > LEAST_RADIUS ? symbol.stress : 1);
  pen.fillStyle = symbol.fill;
  pen.strokeStyle = symbol.outline;
  pen.lineWidth = Math.max(0.09 * radius, 0.4);
  for (let index = 0; 2 * index < at.length; index++) {
    const [x, y] = toScreen(at, index, view);
    if (!isInSight([x, y], view)) continue;
    if (isOverview) {
      pen.fillRect(x - 0.8 * size, y - 0.8 * size, 1.6 * size, 1.6 * size);
    } else {
      trace(pen, symbol, x, y, size);
      pen.fill();
      pen.stroke();
    }
  }
}

function trace(pen, { corners, turn }, x, y, size) {
  pen.beginPath();
  if (!corners) pen.arc(x, y, size, 0, 2 * Math.PI);
  for (let corner = 0; corner < corners; corner++) {
    const angle = Math.PI * (turn / 180 + (2 * corner) / corners);
    pen.lineTo(x + size * Math.cos(angle), y - size * Math.sin(angle));
  }
  pen.closePath();
}

// An id goes inside its symbol if it fits there, and otherwise under it once there is room.
function paintLabels(pen, data, { symbol, at, buses }, view, radius) {
  if (radius < LABEL_RADIUS) return;
  pen.textAlign = "center";
  pen.textBaseline = "middle";
  pen.strokeStyle = "#fff";
  pen.lineWidth = 3;
  buses.forEach((bus, index) => {
    const [x, y] = toScreen(at, index, view);
    if (!isInSight([x, y], view)) return;
    const id = data.buses[bus].ids[0];
    const size = radius * Math.min(1, 3.2 / id.length);
    const fits = size >= 7.5;
    if (!fits && view.scale < 30) return;
    const most = Math.max(Math.floor(view.scale / 6), 5);
    const text = id.length > most ? `…${id.slice(1 - most)}` : id;
    const level = fits ? y + 0.5 : y + symbol.size * radius + 7;
    pen.font = `${fits ? size : 10}px system-ui, Helvetica, Arial, sans-serif`;
    pen.fillStyle = fits ? symbol.ink : INK;
    if (!fits) pen.strokeText(text, x, level);
    pen.fillText(text, x, level);
  });
}

// A band along the way from a PMU to the chosen bus.
function paintPath(pen, data, bus, view, radius) {
  pen.save();
  pen.strokeStyle = "#f0e442";
  pen.lineWidth = Math.max(1.1 * radius, 5);
  pen.lineJoin = pen.lineCap = "round";
  pen.beginPath();
  for (const link of data.buses[bus].path) pen.lineTo(...toScreen(data.points, link, view));
  pen.stroke();
  pen.restore();
}

// Over the layers: a ring on the chosen bus, and dashed ones on those that hang on its PMU.
function paintRings(pen, data, bus, view, radius) {
  const ring = (around, size, width, dashes) => {
    pen.lineWidth = width;
    pen.setLineDash(dashes);
    trace(pen, { corners: 0 }, ...toScreen(data.points, around, view), size);
    pen.stroke();
  };
  pen.strokeStyle = INK;
  for (const lost of data.buses[bus].lost) ring(lost, Math.max(1.75 * radius, 4), 1.5, [4, 3]);
  ring(bus, Math.max(2 * radius, 10), 3, []);
}

function legendKey(layer) {
  const key = Object.assign(document.createElement("canvas"), { width: 68, height: 52 });
  const view = { x: 0, y: 0, scale: 1, width: key.width, height: key.height };
  const at = layer.stroke ? [4, 26, 64, 26] : [34, 26];
  const radius = layer.stroke ? Math.min(26, 26 / layer.stroke.width) : 14;
  paintLayer(key.getContext("2d"), { ...layer, at }, view, radius);
  return key;
}

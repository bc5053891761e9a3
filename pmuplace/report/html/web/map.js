// The map: pans, zooms, and reports the bus that is clicked.

const CLOSE_SCALE = 52;
// Any closer, and parallel circuits would spread wider than their buses.
const GREATEST_SCALE = 115;
const QUICK_PAINT_MS = 30;
const REST_MS = 120;

class GridMap {
  #pointers = new Map();
  #dragged = 0;
  #chosen = null;
  #picture = document.createElement("canvas");
  #pictured = null;
  #paintMs = 0;
  #frame = 0;
  #rest = 0;

  constructor(canvas, data, onChoose) {
    Object.assign(this, { canvas, data, onChoose });
    this.#measure();
    this.fit();
    this.#listen();
  }

  fit() {
    const { x, y, scale } = this.#framing();
    this.leastScale = scale / 2;
    this.#look(x, y, Math.min(scale, GREATEST_SCALE));
  }

  zoom(factor, x = this.view.width / 2, y = this.view.height / 2) {
    const { view } = this;
    const least = Math.min(this.leastScale, CLOSE_SCALE / 2);
    const scale = Math.min(Math.max(view.scale * factor, least), GREATEST_SCALE);
    const shift = 1 / view.scale - 1 / scale;
    this.#move({ x: view.x + x * shift, y: view.y + y * shift, scale });
  }

  pan(right, down) {
    const { x, y, scale } = this.view;
    this.#move({ x: x - right / scale, y: y - down / scale });
  }

  goTo(bus) {
    const { points } = this.data;
    this.#look(points[2 * bus], points[2 * bus + 1], Math.max(this.view.scale, CLOSE_SCALE));
  }

  highlight(bus) {
    this.#chosen = bus;
    this.paint();
  }

  paint() {
    const started = performance.now();
    const { data, view } = this;
    const radius = busRadius(data, view);
    const pen = this.#clear(this.#picture);
    const shown = data.layers.filter((layer) => !layer.hidden);
    // The path goes over the bands and rings of the ZIBs, and under the branches and buses.
    const firstBranches = shown.findIndex((layer) => layer.stroke?.width < 1);
    shown.forEach((layer, order) => {
      if (order === firstBranches && this.#chosen !== null) {
        paintPath(pen, data, this.#chosen, view, radius);
      }
      paintLayer(pen, layer, view, radius);
    });
    for (const layer of shown) if (layer.buses) paintLabels(pen, data, layer, view, radius);
    if (this.#chosen !== null) paintRings(pen, data, this.#chosen, view, radius);
    this.#pictured = view;
    this.#show();
    this.#paintMs = performance.now() - started;
  }

  // Shows the last painting, shifted and stretched to the present view.
  #show() {
    const [was, now] = [this.#pictured, this.view];
    const stretch = now.scale / was.scale;
    const corner = toScreen([was.x, was.y], 0, now);
    const size = [was.width * stretch, was.height * stretch];
    this.#clear(this.canvas).drawImage(this.#picture, ...corner, ...size);
  }

  // A view that is slow to paint is repainted only when it comes to rest.
  #move(change) {
    this.view = { ...this.view, ...change };
    cancelAnimationFrame(this.#frame);
    clearTimeout(this.#rest);
    const isQuick = this.#paintMs < QUICK_PAINT_MS;
    this.#frame = requestAnimationFrame(() => (isQuick ? this.paint() : this.#show()));
    if (!isQuick) this.#rest = setTimeout(() => this.paint(), REST_MS);
  }

  #look(x, y, scale) {
    const { width, height } = this.view;
    this.view = { width, height, scale, x: x - width / 2 / scale, y: y - height / 2 / scale };
    this.paint();
  }

  #framing() {
    let [left, top, right, bottom] = [Infinity, Infinity, -Infinity, -Infinity];
    for (const bus of this.data.buses.keys()) {
      const [x, y] = this.data.points.slice(2 * bus, 2 * bus + 2);
      [left, right] = [Math.min(left, x), Math.max(right, x)];
      [top, bottom] = [Math.min(top, y), Math.max(bottom, y)];
    }
    const { width, height } = this.view;
    const scale = 0.94 * Math.min(width / (right - left + 1), height / (bottom - top + 1));
    return { x: (left + right) / 2, y: (top + bottom) / 2, scale };
  }

  #measure() {
    const { clientWidth, clientHeight } = this.canvas;
    this.view = { ...this.view, width: clientWidth || 1, height: clientHeight || 1 };
  }

  #clear(canvas) {
    canvas.width = Math.ceil(this.view.width * devicePixelRatio);
    canvas.height = Math.ceil(this.view.height * devicePixelRatio);
    const pen = canvas.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    return pen;
  }

  #busAt({ offsetX, offsetY }) {
    const { data, view } = this;
    let nearest = null;
    let least = Math.max(1.4 * busRadius(data, view), 8) ** 2;
    data.buses.forEach((details, bus) => {
      const [x, y] = toScreen(data.points, bus, view);
      const distance = (x - offsetX) ** 2 + (y - offsetY) ** 2;
      if (details && distance < least) [nearest, least] = [bus, distance];
    });
    return nearest;
  }

  #listen() {
    const on = (name, handler) => this.canvas.addEventListener(name, handler, { passive: false });
    on("pointerdown", (event) => {
      this.canvas.setPointerCapture(event.pointerId);
      if (!this.#pointers.size) this.#dragged = 0;
      this.#pointers.set(event.pointerId, [event.offsetX, event.offsetY]);
    });
    on("pointermove", (event) =>
      this.#pointers.has(event.pointerId) ? this.#drag(event) : this.#hover(event),
    );
    on("lostpointercapture", (event) => this.#pointers.delete(event.pointerId));
    on("click", (event) => this.#dragged < 5 && this.onChoose(this.#busAt(event)));
    // Scrolling the page past the map must not be caught by it.
    let scrolled = -Infinity;
    addEventListener("wheel", (event) => event.defaultPrevented || (scrolled = event.timeStamp));
    on("wheel", (event) => {
      if (event.timeStamp - scrolled < 400) return;
      event.preventDefault();
      const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
      this.zoom(Math.exp(-pixels / 400), event.offsetX, event.offsetY);
    });
    on("keydown", (event) => this.#press(event));
    new ResizeObserver(() => this.#resize()).observe(this.canvas);
  }

  #resize() {
    const was = this.view;
    this.#measure();
    const { width, height } = this.view;
    if (width === was.width && height === was.height) return;
    const scale = was.scale * Math.sqrt((width * height) / (was.width * was.height));
    this.#look(was.x + was.width / 2 / was.scale, was.y + was.height / 2 / was.scale, scale);
  }

  // One pointer pans; with a second one down, it pinches.
  #drag({ pointerId, offsetX: x, offsetY: y }) {
    const [lastX, lastY] = this.#pointers.get(pointerId);
    const other = [...this.#pointers].find(([id]) => id !== pointerId)?.[1];
    this.#pointers.set(pointerId, [x, y]);
    this.#dragged += Math.hypot(x - lastX, y - lastY);
    if (!other) return this.pan(x - lastX, y - lastY);
    const spread = (fromX, fromY) => Math.hypot(fromX - other[0], fromY - other[1]) || 1;
    this.zoom(spread(x, y) / spread(lastX, lastY), ...other);
  }

  #hover(event) {
    const bus = this.data.buses[this.#busAt(event)];
    this.canvas.style.cursor = bus ? "pointer" : "";
    this.canvas.title = bus?.title ?? "";
  }

  #press(event) {
    const action = {
      ArrowLeft: () => this.pan(80, 0),
      ArrowRight: () => this.pan(-80, 0),
      ArrowUp: () => this.pan(0, 80),
      ArrowDown: () => this.pan(0, -80),
      "+": () => this.zoom(1.5),
      "-": () => this.zoom(1 / 1.5),
    }[event.key];
    if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    action();
  }
}

// The viewer of the ground, as benches.py describes it. Its controls are all its state but the
// camera, so that what they say is always what is drawn.
// A field's layer holds 0 for air, and else a place from 1 in its labels or values.
"use strict";

const VIEWS = { "3D": null, "Plan": 2, "Section along x": 1, "Section along y": 0 };
const SUBJECTS = ["The pit", "The blocks mined", "The ore mined"];
const MARGIN = 40, MOST_ZOOM = 200, MOST_DOTS = 900_000, MOVING_DOTS = 120_000;
const BLANK = [227, 227, 227];

function element(tag, parent, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

// A browser must not put back an earlier visit's choice, which the picture would know nothing of.
function control(tag, parent, name, properties = {}) {
  const label = element("label", parent), text = element("span", label, { textContent: name });
  const input = element(tag, label, { ariaLabel: name, ...properties });
  input.setAttribute("autocomplete", "off");
  return Object.assign(input, { label, text });
}

function menu(parent, name, choices, chosen = 0) {
  const select = control("select", parent, name);
  choices.forEach(choice => select.add(new Option(choice)));
  return Object.assign(select, { selectedIndex: chosen });
}

// By a field's numbers, from 1.
function palette({ colours, values, range }) {
  if (!values) return [BLANK, ...colours];
  return [BLANK, ...values.map(value => {
    if (value === null) return BLANK;
    const share = Math.min(Math.max((value - range[0]) / (range[1] - range[0] || 1), 0), 1);
    const at = share * (colours.length - 1), low = Math.min(Math.floor(at), colours.length - 2);
    return colours[low].map((part, n) => part + (colours[low + 1][n] - part) * (at - low));
  })];
}

function describe(field, number) {
  if (!field.values) return field.labels[number - 1];
  const value = field.values[number - 1];
  return value === null ? "–" : `${shown(value)} ${field.unit}`.trim();
}

class Viewer {
  constructor(root, volume, options) {
    Object.assign(this, { root, volume, options, cameras: {}, cuts: [...options.cuts] });
    this.fields = Object.fromEntries(options.fields.map(field => [field.role, field]));
    this.colourings = options.fields.filter(field => field.colours);
    const menus = element("div", root, { className: "controls" });
    this.view = menu(menus, "View", Object.keys(VIEWS), Object.keys(VIEWS).indexOf(options.view));
    this.colouring = menu(menus, "Colour", this.colourings.map(field => field.title));
    this.subject = menu(menus, "Show", SUBJECTS);
    this.plan = menu(menus, "Plan", options.plans, options.shown[0]);
    this.other = menu(menus, "Beside it", ["Nothing", ...options.plans], (options.shown[1] ?? -1) + 1);
    this.other.label.hidden = options.plans.length < 2;
    const sliders = element("div", root, { className: "controls" }), last = options.periods;
    this.cut = control("input", sliders, "Bench or section", { type: "range", min: 0 });
    this.period = control("input", sliders, "Period", { type: "range", min: 0, max: last, value: last });
    const buttons = element("div", sliders, { className: "buttons" });
    for (const [textContent, ariaLabel, act] of [
      ["+", "Zoom in", () => this.zoom(1.5)],
      ["−", "Zoom out", () => this.zoom(1 / 1.5)],
      ["Fit", "Fit", () => delete this.cameras[this.view.value]],
    ]) {
      element("button", buttons, { textContent, ariaLabel, onclick: () => { act(); this.draw(); } });
    }
    const panels = element("div", root, { className: "panels" });
    this.panels = [0, 1].map(() => this.newPanel(panels));
    this.key = element("div", root, { className: "key" });
    this.values = element("dl", root, { className: "values" });

    this.cut.oninput = () => { this.cuts[this.cutKind] = this.cut.valueAsNumber; };
    root.oninput = root.onchange = () => this.draw();
    addEventListener("pageshow", () => this.draw());
    new ResizeObserver(() => requestAnimationFrame(() => this.resized())).observe(root);
    this.draw();
    this.tell(AIR);
  }

  get axis() { return VIEWS[this.view.value]; }

  get cutKind() { return this.axis ?? 3; }

  get camera() {
    return (this.cameras[this.view.value] ??= { turn: 0.5, tilt: 0.8, zoom: 1, pan: [0, 0] });
  }

  grid(field, plan) { return layerOf(this.volume, field.layers[plan % field.layers.length]); }

  resized() {
    if (this.width !== this.root.clientWidth) this.draw();
  }

  // About a point, which is given as the pan is: in pictures, from the middle.
  zoom(factor, about = [0, 0]) {
    const camera = this.camera, zoom = Math.min(Math.max(camera.zoom * factor, 0.5), MOST_ZOOM);
    camera.pan = camera.pan.map((pan, n) => about[n] + (pan - about[n]) * zoom / camera.zoom);
    camera.zoom = zoom;
  }

  // One finger leaves the page free to scroll, and so does the wheel unless Ctrl is held.
  newPanel(parent) {
    const frame = element("div", parent), title = element("strong", frame), held = new Map();
    const canvas = element("canvas", frame, { role: "img" }), panel = { frame, title, canvas };
    const pixel = event => [event.offsetX - MARGIN, event.offsetY];
    const share = point => point.map((each, n) => each / panel.size[n] - 0.5);
    const point = event => this.tell(panel.scene.find(...pixel(event)));
    canvas.onpointerdown = event => {
      held.set(event.pointerId, pixel(event));
      canvas.setPointerCapture(event.pointerId);
      point(event);
    };
    canvas.onpointermove = event => {
      if (!held.has(event.pointerId)) return point(event);
      const [from, to] = [held.get(event.pointerId), pixel(event)], camera = this.camera;
      const other = [...held].find(([id]) => id !== event.pointerId)?.[1];
      const apart = own => Math.max(Math.hypot(own[0] - other[0], own[1] - other[1]), 1);
      held.set(event.pointerId, to);
      if (other) this.zoom(apart(to) / apart(from), share(other.map((each, n) => (each + to[n]) / 2)));
      if (this.axis === null && !other && !event.shiftKey) {
        camera.turn += (to[0] - from[0]) / 100;
        camera.tilt = Math.min(1.5, Math.max(0.1, camera.tilt + (to[1] - from[1]) / 150));
      } else {
        camera.pan = camera.pan.map((pan, n) => pan + (to[n] - from[n]) / panel.size[n] / held.size);
      }
      this.drawMoving();
    };
    canvas.onpointerup = canvas.onpointercancel = event => held.delete(event.pointerId);
    canvas.ondblclick = event => { this.zoom(2, share(pixel(event))); this.draw(); };
    canvas.addEventListener("wheel", event => {
      if (!event.ctrlKey && !event.metaKey) return;
      event.preventDefault();
      this.zoom(event.deltaY < 0 ? 1.2 : 1 / 1.2, share(pixel(event)));
      this.drawMoving();
    }, { passive: false });
    return panel;
  }

  // Coarsely at once, and finely when the hand has rested.
  drawMoving() {
    cancelAnimationFrame(this.nextFrame);
    clearTimeout(this.resting);
    this.nextFrame = requestAnimationFrame(() => {
      this.draw(MOVING_DOTS);
      this.resting = setTimeout(() => this.draw(), 200);
    });
  }

  draw(mostDots = MOST_DOTS) {
    const { axis, volume, options } = this, field = this.colourings[this.colouring.selectedIndex];
    const across = axis ?? 2, at = this.cuts[this.cutKind], period = this.period.valueAsNumber;
    Object.assign(this.cut, { max: volume.shape[across] - 1, value: at });
    const kind = axis === null ? "Up to" : axis === 2 ? "Bench at" : "Section at";
    const where = shown(coordinate(volume, across, at + 0.5));
    this.cut.text.textContent = `${kind} ${"xyz"[across]} = ${where} ${options.unit}`;
    this.period.text.textContent = period ? `The pit after period ${period}` : "Before mining";
    this.subject.disabled = axis !== null;
    this.width = this.root.clientWidth;
    const plans = [this.plan.selectedIndex, this.other.selectedIndex - 1];
    this.panels[1].frame.hidden = plans[1] < 0;
    plans.forEach((plan, n) => plan < 0 || this.drawPanel(this.panels[n], plan, field, mostDots));
    this.drawKey(field);
  }

  drawPanel(panel, plan, field, mostDots) {
    const { axis, volume, options } = this, { canvas } = panel, sharp = devicePixelRatio;
    const width = Math.max(canvas.clientWidth - MARGIN, 50), flat = axis === 0 || axis === 1;
    const height = Math.round(flat ? Math.min(Math.max(width / 2.2, 170), 380) : Math.min(width * 0.8, 520));
    const scene = this.scene(plan, field, width, height), stretch = options.stretch[this.cutKind];
    Object.assign(panel, { scene, size: [width, height] });
    const stretched = stretch > 1 ? `, with heights stretched ${stretch} times` : "";
    panel.title.textContent = options.plans[plan] + stretched;
    canvas.ariaLabel = `${options.plans[plan]}: ${this.view.value}, coloured by ${field.title}`;
    Object.assign(canvas, { width: (width + MARGIN) * sharp, height: (height + MARGIN) * sharp });
    const pen = canvas.getContext("2d"), dots = Math.min(sharp, Math.sqrt(mostDots / width / height));
    pen.setTransform(sharp, 0, 0, sharp, MARGIN * sharp, 0);
    pen.drawImage(painted(scene, width, height, dots), 0, 0, width, height);
    Object.assign(pen, { font: "12px system-ui, sans-serif", textAlign: "center" });
    if (axis === null) drawEdges(pen, volume, scene.lens, options.box, options.unit);
    else drawAxes(pen, volume, scene.lens, axis, options.unit, width, height);
  }

  // What one panel shows. A period's number is 1 for rock that stays, and t + 1 for period t.
  scene(plan, field, width, height) {
    const { axis, volume, options } = this, at = this.cuts[this.cutKind], hit = {};
    const periods = this.grid(this.fields.period, plan), last = this.period.valueAsNumber + 1;
    const numbers = this.grid(field, plan), colours = (field.palette ??= palette(field));
    const mined = cell => periods[cell] > 1 && periods[cell] <= last, never = () => false;
    const box = axis === null ? options.box : volume.shape.map(count => [0, count]);
    const lens = new Lens(volume, box, options.stretch[this.cutKind], axis, this.camera, width, height);
    const scene = { lens, hit, colour: cell => colours[numbers[cell]] };
    if (axis !== null) {
      const find = sliceFinder(volume, lens, axis, at, cell => periods[cell] > 0, hit);
      return { ...scene, find, inside: cell => cell !== AIR && mined(cell) };
    }
    const sent = this.grid(this.fields.destination, plan), subject = this.subject.selectedIndex;
    const solid = [
      cell => periods[cell] > 0 && !mined(cell), mined, cell => mined(cell) && options.ore[sent[cell] - 1],
    ][subject];
    const below = [box[0], box[1], [box[2][0], Math.min(box[2][1], at + 1)]];
    const floored = subject ? never : mined, preferred = field.planned ? floored : never;
    const find = rayFinder(volume, lens, below, { solid, preferred, floored }, hit);
    return { ...scene, find: at < box[2][0] ? () => AIR : find, inside: never };
  }

  drawKey(field) {
    const css = colour => `rgb(${colour.join(" ")})`;
    this.key.replaceChildren();
    if (!field.values) {
      field.labels.forEach((textContent, n) => {
        element("span", this.key, { textContent, className: "swatch" }).style.borderColor = css(field.colours[n]);
      });
      return;
    }
    const [low, high] = field.range.map(end => `${shown(end)} ${field.unit}`.trim());
    element("span", this.key, { textContent: low });
    element("span", this.key, { className: "ramp" }).style.background =
      `linear-gradient(to right, ${field.colours.map(css).join()})`;
    element("span", this.key, { textContent: field.capped ? `${high} or more` : high });
  }

  // All that is known of a block. Over air, the last block's values stay to be read.
  tell(cell) {
    const { volume, options } = this, [nx, ny] = volume.shape;
    if (cell === AIR && this.values.firstChild) return;
    const place = [cell % nx, Math.floor(cell / nx) % ny, Math.floor(cell / nx / ny)];
    const rows = place.map((at, n) => ["xyz"[n], `${shown(coordinate(volume, n, at + 0.5))} ${options.unit}`]);
    for (const field of options.fields) {
      field.layers.forEach((layer, plan) => rows.push([
        field.planned ? `${field.title} in ${options.plans[plan]}` : field.title,
        cell === AIR ? "" : describe(field, layerOf(volume, layer)[cell]),
      ]));
    }
    this.values.replaceChildren();
    for (const [name, value] of rows) {
      const row = element("div", this.values);
      element("dt", row, { textContent: name });
      element("dd", row, { textContent: cell === AIR ? "–" : value });
    }
  }
}

// Benches, sections and pits, cut from the volumes of volume.py as the options of benches.py say.
// A plan's layer holds 0 for air, 1 for rock that stays, and t + 1 for rock mined in period t.
// If there are phases, each plan then has a second layer, with those in place of the periods.
"use strict";

const volumes = [];
const shown = number => number.toLocaleString("en", { maximumFractionDigits: 2 });
const span = ([first, last], by = 1) =>
  Array.from({ length: Math.floor((last - first) / by) + 1 }, (_, n) => first + n * by);

function element(tag, parent, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

function decode(text) {
  const characters = atob(text), bytes = new Uint8Array(characters.length);
  for (let n = 0; n < bytes.length; n++) bytes[n] = characters.charCodeAt(n);
  return bytes;
}

// A function from a cell [i, j, k] to its number. A layer is unpacked when it is first shown.
function layerOf(volume, index) {
  const layer = volume.layers.at(index), [nx, ny, nz] = volume.shape;
  if (!layer.grid) {
    const Numbers = layer.bytes === 1 ? Uint8Array : Uint16Array;
    const values = new Numbers(decode(layer.values).buffer);
    let start = 0;
    layer.grid = new Numbers(nx * ny * nz);
    decode(layer.lengths).forEach((length, run) => {
      layer.grid.fill(values[run], start, (start += length));
    });
  }
  return ([i, j, k]) => layer.grid[i + nx * (j + ny * k)];
}

const coordinate = (volume, axis, cell) => volume.corner[axis] + cell * volume.step[axis];

function drawSlice(plot, volume, options, plan, position) {
  const [across, up] = [0, 1, 2].filter(axis => axis !== options.axis);
  const [columns, rows] = [span(options.window[across]), span(options.window[up])];
  const cell = [position, position, position];
  const cut = layer => rows.map(row => columns.map(column => {
    cell[across] = column;
    cell[up] = row;
    return layer(cell) || null;
  }));
  const periods = cut(layerOf(volume, plan));
  const z = options.ore ? cut(layerOf(volume, -1)) : periods;
  const place = {
    x0: coordinate(volume, across, columns[0]), dx: volume.step[across],
    y0: coordinate(volume, up, rows[0]), dy: volume.step[up],
  };
  const text = z.map(row => row.map(number => options.labels[number - 1]));
  const traces = [{ ...options.figure.data[0], ...place, z, text }];
  if (options.ore) traces.push(outline(periods, place));
  const layout = plot.layout ?? structuredClone(options.figure.layout);
  if (!plot.layout) {
    const ends = (start, step, cells) => [start - step / 2, start + step * (cells.length - 0.5)];
    layout.xaxis.range = ends(place.x0, place.dx, columns);
    layout.yaxis.range = ends(place.y0, place.dy, rows);
  }
  Plotly.react(plot, traces, layout, options.controls);
}

// The edges between cells that are mined and cells that are not.
function outline(periods, { x0, dx, y0, dy }) {
  const x = [], y = [], mined = (row, column) => periods[row]?.[column] > 1;
  for (let row = 0; row <= periods.length; row++) {
    for (let column = 0; column <= periods[0].length; column++) {
      const left = x0 + dx * (column - 0.5), bottom = y0 + dy * (row - 0.5);
      for (const [wide, high] of [[0, 1], [1, 0]]) {
        if (mined(row, column) !== mined(row - wide, column - high)) {
          x.push(left, left + wide * dx, null);
          y.push(bottom, bottom + high * dy, null);
        }
      }
    }
  }
  return { x, y, mode: "lines", hoverinfo: "skip", line: { color: "#0072b2", width: 2 } };
}

// For each column of cells: the level of the ground after a period, and the number of its colour.
function ground(volume, options, plan, period, columns, rows) {
  const layer = layerOf(volume, plan), [bottom, top] = options.window[2];
  return columns.map(i => rows.map(j => {
    let floor = null;
    for (let k = top; k >= bottom; k--) {
      const number = layer([i, j, k]);
      if (number > 1 && number <= period + 1) floor = { level: k, number };
      else if (number) return floor ?? { level: k + 1, number: 1 };
    }
    return floor;
  }));
}

// Painted from back to front on a plain canvas, because remote desktops often have no WebGL.
function drawPit(canvas, volume, options, plan, period, camera) {
  const [width, height, mostColumns] = [540, 400, 150];
  Object.assign(canvas, { width: 2 * width, height: 2 * height });
  const pen = canvas.getContext("2d");
  pen.scale(2, 2);
  const by = [0, 1].map(axis => Math.ceil(span(options.window[axis]).length / mostColumns));
  const [columns, rows] = [0, 1].map(axis => span(options.window[axis], by[axis]));
  const floors = ground(volume, options, plan, period, columns, rows);
  const [base, top] = [options.window[2][0], options.window[2][1] + 1];
  const [nx, ny] = [columns.length, rows.length];

  const [sin, cos] = [Math.sin(camera.turn), Math.cos(camera.turn)];
  const [dx, dy] = [0, 1].map(axis => volume.step[axis] * by[axis]);
  const dz = volume.step[2] * options.stretch;
  const [rise, lean] = [Math.sin(camera.tilt), Math.cos(camera.tilt)];
  const wide = Math.abs(nx * dx * cos) + Math.abs(ny * dy * sin);
  const high = (Math.abs(nx * dx * sin) + Math.abs(ny * dy * cos)) * rise + (top - base) * dz * lean;
  const scale = Math.min((width - 120) / wide, (height - 50) / high);
  const seen = (i, j, level) => {
    const [x, y, z] = [(i - nx / 2) * dx, (j - ny / 2) * dy, (level - (base + top) / 2) * dz];
    return [
      width / 2 + 10 + scale * (x * cos - y * sin),
      height / 2 - 15 - scale * ((x * sin + y * cos) * rise + z * lean),
    ];
  };
  const shades = [1, 0.8, 0.62].map(light =>
    options.colours.map(colour => colour.replace(/[\d.]+/g, part => Math.round(part * light))));
  const face = (shade, number, ...corners) => {
    pen.fillStyle = pen.strokeStyle = shades[shade][number - 1];
    pen.beginPath();
    corners.forEach(corner => pen.lineTo(...seen(...corner)));
    pen.fill();
    pen.stroke();
  };

  const [di, dj] = [sin > 0 ? -1 : 1, cos > 0 ? -1 : 1];  // towards the viewer
  const forward = (count, way) => (way > 0 ? span([0, count - 1]) : span([0, count - 1]).reverse());
  pen.lineWidth = 0.5;
  pen.lineJoin = "round";
  for (const i of forward(nx, di)) {
    for (const j of forward(ny, dj)) {
      if (!floors[i][j]) continue;
      const { level, number } = floors[i][j], [a, b] = [i + (di > 0), j + (dj > 0)];
      const wall = (shade, foot, from, to) => {
        const low = foot?.level ?? base, colour = foot?.number ?? 1;
        if (low < level) face(shade, colour, [...from, level], [...to, level], [...to, low], [...from, low]);
      };
      wall(1, floors[i][j + dj], [i, b], [i + 1, b]);
      wall(2, floors[i + di]?.[j], [a, j], [a, j + 1]);
      face(0, number, [i, j, level], [i + 1, j, level], [i + 1, j + 1, level], [i, j + 1, level]);
    }
  }

  const [nearI, nearJ] = [di > 0 ? nx : 0, dj > 0 ? ny : 0];
  const ruler = (axis, from, to, cells) => {
    const ends = cells.map(cell => shown(coordinate(volume, axis, cell - 0.5)));
    drawRuler(pen, seen(...from), seen(...to), `${"xyz"[axis]} (${options.unit})`, ends);
  };
  ruler(0, [0, nearJ, base], [nx, nearJ, base], [columns[0], columns.at(-1) + by[0]]);
  ruler(1, [nearI, 0, base], [nearI, ny, base], [rows[0], rows.at(-1) + by[1]]);
  const [leftI, leftJ] = [cos > 0 ? 0 : nx, sin > 0 ? ny : 0];
  ruler(2, [leftI, leftJ, base], [leftI, leftJ, top], [base, top]);
}

// An edge of the box. Its label lies under it or, if it is upright, to its left.
function drawRuler(pen, from, to, title, ends) {
  Object.assign(pen, { fillStyle: "#242424", strokeStyle: "#242424", lineWidth: 1 });
  pen.font = "12px system-ui, sans-serif";
  pen.beginPath();
  [from, to].forEach(point => pen.lineTo(...point));
  pen.stroke();
  if (Math.abs(from[0] - to[0]) < 0.01) {
    pen.textAlign = "right";
    pen.fillText(ends[0], from[0] - 5, from[1] + 4);
    pen.fillText(ends[1], to[0] - 5, to[1] + 4);
    pen.fillText(title, to[0] - 5, to[1] - 12);
    return;
  }
  const [left, right] = from[0] < to[0] ? [from, to] : [to, from];
  const [first, last] = from[0] < to[0] ? ends : ends.reverse();
  pen.save();
  pen.translate((left[0] + right[0]) / 2, (left[1] + right[1]) / 2);
  pen.rotate(Math.atan2(right[1] - left[1], right[0] - left[0]));
  pen.textAlign = "center";
  pen.fillText(`${first}  ←  ${title}  →  ${last}`, 0, 17);
  pen.restore();
}

function showBlocks(id, volume, options) {
  const root = document.getElementById(id), solid = options.axis === undefined;
  const control = element("label", root, { className: "slider" });
  const reading = element("output", control), { label, min, max, value } = options.slider;
  const slider = element("input", control, { type: "range", min, max, value, ariaLabel: label });
  const grid = element("div", root, { className: "charts" }), camera = { turn: 0.5, tilt: 0.8 };

  const panels = options.panels.map(first => {
    const panel = element("div", grid), choice = element("select", panel, { ariaLabel: "Plan" });
    options.plans.forEach(name => choice.add(new Option(name)));
    choice.selectedIndex = first;
    choice.onchange = () => draw();
    const picture = element(solid ? "canvas" : "div", panel);
    if (solid) {
      Object.assign(picture, { role: "img", ariaLabel: "The pit in 3D" });
      picture.onpointermove = event => {
        if (!event.buttons) return;
        camera.turn += event.movementX / 100;
        camera.tilt = Math.min(1.5, Math.max(0.15, camera.tilt + event.movementY / 150));
        draw();
      };
    }
    return { choice, picture };
  });

  function draw() {
    const at = slider.valueAsNumber;
    reading.value = solid
      ? `${label} ${at}`
      : `${label} = ${shown(coordinate(volume, options.axis, at))} ${options.unit}`;
    for (const { choice, picture } of panels) {
      const layer = options.first_layer + choice.selectedIndex;
      (solid ? drawPit : drawSlice)(picture, volume, options, layer, at, camera);
    }
  }

  if (solid) {
    const key = element("p", root, { className: "key" });
    for (const number of options.ticks) {
      const entry = element("span", key, { textContent: options.labels[number - 1] });
      entry.style.borderColor = options.colours[number - 1];
    }
  }
  slider.oninput = draw;
  draw();
}

// The picture of a volume (volume.py) through a camera. Every pixel is found by itself, as the block
// that it shows, so a plan, a section and a pit in 3D are drawn, zoomed and pointed at alike.
// It needs only a plain canvas, because remote desktops often have no WebGL.
"use strict";

const AIR = -1, INK = [28, 28, 28], SHADES = [0.66, 0.82, 1];  // of a face across x, y and z
const shown = number => number.toLocaleString("en", { maximumSignificantDigits: 10 });
const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];

function decode(text) {
  const characters = atob(text), bytes = new Uint8Array(characters.length);
  for (let n = 0; n < bytes.length; n++) bytes[n] = characters.charCodeAt(n);
  return bytes;
}

// A number for each cell, x fastest. A layer is unpacked when it is first needed.
function layerOf(volume, index) {
  const layer = volume.layers[index], [nx, ny, nz] = volume.shape;
  if (!layer.grid) {
    const Numbers = layer.bytes === 1 ? Uint8Array : Uint16Array;
    const values = new Numbers(decode(layer.values).buffer);
    let start = 0;
    layer.grid = new Numbers(nx * ny * nz);
    decode(layer.lengths).forEach((length, run) => {
      layer.grid.fill(values[run], start, (start += length));
    });
  }
  return layer.grid;
}

// Places are counted in cells from the volume's corner, so a centroid is at a half.
const coordinate = (volume, axis, place) => volume.corner[axis] + (place - 0.5) * volume.step[axis];

// An orthographic camera on a `box` of cells. Without an `axis` to look along, it can be turned.
class Lens {
  constructor(volume, box, stretch, axis, camera, width, height) {
    const [sin, cos] = [Math.sin(camera.turn), Math.cos(camera.turn)];
    const [rise, lean] = [Math.sin(camera.tilt), Math.cos(camera.tilt)];
    const unit = n => [0, 1, 2].map(each => Number(each === n));
    [this.right, this.up, this.forward] = axis === null
      ? [[cos, -sin, 0], [sin * rise, cos * rise, lean], [sin * lean, cos * lean, -rise]]
      : [...[0, 1, 2].filter(other => other !== axis).map(unit), unit(axis)];
    this.sides = volume.step.map((step, n) => (n === 2 ? step * stretch : step));
    this.middle = box.map(([low, high]) => (low + high) / 2);
    const reach = way => dot(way.map(Math.abs), box.map(([low, high], n) => (high - low) * this.sides[n]));
    this.scale = camera.zoom * Math.min(width / reach(this.right), height / reach(this.up));
    this.origin = [width * (0.5 + camera.pan[0]), height * (0.5 + camera.pan[1])];
  }

  pixel(place) {
    const offset = place.map((each, n) => (each - this.middle[n]) * this.sides[n] * this.scale);
    return [this.origin[0] + dot(offset, this.right), this.origin[1] - dot(offset, this.up)];
  }

  place(x, y, n) {
    const offset = (x - this.origin[0]) * this.right[n] - (y - this.origin[1]) * this.up[n];
    return this.middle[n] + offset / this.scale / this.sides[n];
  }
}

// A finder gives the cell at a pixel, or AIR, and leaves in `hit` the face that shows.
function sliceFinder(volume, lens, axis, at, solid, hit) {
  const [across, up] = [0, 1, 2].filter(other => other !== axis), shape = volume.shape;
  const strides = [1, shape[0], shape[0] * shape[1]];
  hit.face = 2;
  return (x, y) => {
    const i = Math.floor(lens.place(x, y, across)), j = Math.floor(lens.place(x, y, up));
    if (i < 0 || j < 0 || i >= shape[across] || j >= shape[up]) return AIR;
    const cell = at * strides[axis] + i * strides[across] + j * strides[up];
    return solid(cell) ? cell : AIR;
  };
}

// A ray steps from cell to cell (Amanatides and Woo 1987) until one is solid. Where the cell before
// that one is `preferred`, it is taken instead: so a pit's wall can show what was dug from it. A
// ray that leaves the box from a cell that is `floored` ends there, so that a pit has no hole.
function rayFinder(volume, lens, box, { solid, preferred, floored }, hit) {
  const strides = [1, volume.shape[0], volume.shape[0] * volume.shape[1]];
  const way = lens.forward.map((part, n) => part / lens.sides[n] || 1e-12), sign = way.map(Math.sign);
  const each = way.map(part => Math.abs(1 / part));
  const [from, next, left] = [0, 1, 2].map(() => new Float64Array(3));
  const [near, far] = [1, 0].map(end => box.map((ends, n) => ends[sign[n] > 0 ? 1 - end : end]));
  return (x, y) => {
    let enter = -Infinity, leave = Infinity, face = 2, cell = 0, before = AIR;
    for (let n = 0; n < 3; n++) {
      from[n] = lens.place(x, y, n);
      const reached = (near[n] - from[n]) / way[n];
      if (reached > enter) { enter = reached; face = n; }
      leave = Math.min(leave, (far[n] - from[n]) / way[n]);
    }
    if (enter >= leave) return AIR;
    for (let n = 0; n < 3; n++) {
      const at = Math.min(Math.max(Math.floor(from[n] + enter * way[n]), box[n][0]), box[n][1] - 1);
      cell += at * strides[n];
      next[n] = (at + (sign[n] > 0) - from[n]) / way[n];
      left[n] = sign[n] > 0 ? box[n][1] - 1 - at : at - box[n][0];
    }
    while (!solid(cell)) {
      face = next[0] < next[1] ? (next[0] < next[2] ? 0 : 2) : next[1] < next[2] ? 1 : 2;
      if (--left[face] < 0) return (hit.face = face) === 2 && floored(cell) ? cell : AIR;
      before = cell;
      cell += sign[face] * strides[face];
      next[face] += each[face];
    }
    hit.face = face;
    return before !== AIR && preferred(before) ? before : cell;
  };
}

// The picture, with so many `dots` to a pixel. Ink runs between the cells that are `inside` and not.
function painted(scene, width, height, dots) {
  const image = new ImageData(Math.ceil(width * dots), Math.ceil(height * dots)), data = image.data;
  const above = new Int32Array(image.width).fill(AIR), { find, hit, colour, inside } = scene;
  const ruled = scene.lens.scale * Math.min(...scene.lens.sides) * dots > 9;
  for (let row = 0, at = 0; row < image.height; row++) {
    for (let column = 0, last = AIR; column < image.width; column++, at += 4) {
      const cell = find((column + 0.5) / dots, (row + 0.5) / dots), over = above[column];
      const edge = row > 0 && column > 0 && (cell !== last || cell !== over);
      const inked = edge && (inside(cell) !== inside(last) || inside(cell) !== inside(over));
      if (inked || cell !== AIR) {
        const rgb = inked ? INK : colour(cell), light = SHADES[hit.face] * (edge && ruled ? 0.92 : 1);
        for (let n = 0; n < 3; n++) data[at + n] = rgb[n] * light;
        data[at + 3] = 255;
      }
      last = above[column] = cell;
    }
  }
  const sheet = new OffscreenCanvas(image.width, image.height);
  sheet.getContext("2d").putImageData(image, 0, 0);
  return sheet;
}

function line(pen, ...points) {
  pen.beginPath();
  points.forEach(point => pen.lineTo(...point));
  pen.stroke();
}

// Round numbers between two ends, no more than `most` of them.
function ticks(ends, most) {
  const [low, high] = [Math.min(...ends), Math.max(...ends)], least = (high - low) / most;
  const power = 10 ** Math.floor(Math.log10(least));
  const step = power * [1, 2, 5, 10].find(factor => factor * power >= least), found = [];
  for (let n = Math.ceil(low / step); n * step <= high; n++) found.push(n * step + 0);
  return found;
}

// Those of a plan or a section, along the picture's foot and its left side.
function drawAxes(pen, volume, lens, axis, unit, width, height) {
  line(pen, [0, 0], [0, height], [width, height]);
  [0, 1, 2].filter(other => other !== axis).forEach((n, upright) => {
    const length = upright ? height : width;
    const ends = [0, length].map(at => coordinate(volume, n, lens.place(at, at, n)));
    pen.save();
    if (upright) pen.transform(0, -1, 1, 0, 0, height); else pen.translate(0, height);
    for (const tick of ticks(ends, length / 75)) {
      const share = (tick - ends[0]) / (ends[1] - ends[0]), at = length * (upright ? 1 - share : share);
      line(pen, [at, 0], [at, upright ? -4 : 4]);
      if (at > 15 && at < length - 25) pen.fillText(shown(tick), at, upright ? -8 : 17);
    }
    pen.fillText(`${"xyz"[n]} (${unit})`, length / 2, upright ? -24 : 33);
    pen.restore();
  });
}

// Those of the picture in 3D: three edges of its box, each labelled with its ends.
function drawEdges(pen, volume, lens, box, unit) {
  const near = box.map((ends, n) => (n < 2 && lens.forward[n] < 0 ? ends[1] : ends[0]));
  const leftmost = box.map((ends, n) => (lens.right[n] < 0 ? ends[1] : ends[0]));
  for (const n of [0, 1, 2]) {
    const ends = box[n].map(end => ({
      at: lens.pixel((n < 2 ? near : leftmost).map((each, m) => (m === n ? end : each))),
      text: shown(coordinate(volume, n, end)),
    }));
    const [from, to] = ends[0].at[0] > ends[1].at[0] + 0.01 ? ends.reverse() : ends;
    line(pen, from.at, to.at);
    pen.save();
    pen.translate((from.at[0] + to.at[0]) / 2, (from.at[1] + to.at[1]) / 2);
    pen.rotate(Math.atan2(to.at[1] - from.at[1], to.at[0] - from.at[0]));
    pen.fillText(`${from.text} ← ${"xyz"[n]} (${unit}) → ${to.text}`, 0, n < 2 ? 17 : -8);
    pen.restore();
  }
}

// Draws a page's model, and says what lies under the pointer. `model.rs` describes the data. All names are set as text.
"use strict";

const model = JSON.parse(document.getElementById("model").textContent);
const find = (selector) => document.querySelector(selector);
const decode = (text, Kind) => new Kind(Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0)).buffer);
const positions = decode(model.positions, Float32Array);
const triangles = decode(model.triangles, Uint32Array);
const field = model.field;
// Values are stored as shares of the colour bar's range, so that single precision keeps their small differences.
const shares = field && decode(field.shares, Float32Array);
const errors = field && decode(field.errors, Float32Array);
const stage = find("#stage");

const FIELD_OF_VIEW = 20;
// A pointer that moves further than this many pixels drags, and does not click.
const CLICK_PIXELS = 5;
// In the model's unit of length, which is its diagonal.
const IN_PLANE = 1e-6;
const ALL_CHANNELS = -1;

const state = {
  hidden: new Set(),
  cut: null,
  channel: field?.channels === 3 ? ALL_CHANNELS : 0,
  time: field?.firstTime ?? 0,
  clicked: null,
  hovered: null,
};

function add(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

// The camera takes y for up, so the model's axes are turned.
const turned = (point) => [2, 0, 1].map((step) => point[(model.up + step) % 3]);
const unturned = (point) => [0, 1, 2].map((axis) => point[(axis - model.up + 4) % 3]);
// Where a vertex's first channel stands among the values, at the time that is shown.
const valueAt = (vertex) => (state.time * (positions.length / 3) + vertex) * field.channels;
const hotSpot = () => field?.hotSpots[state.time];
const pointAt = (vertex) => positions.subarray(3 * vertex, 3 * vertex + 3);

function withError(value, error) {
  if (Number.isNaN(value)) return "unknown";
  const decimals = 1 - Math.floor(Math.log10(error));
  if (!Number.isFinite(decimals)) return String(Number(value.toPrecision(6)));
  if (decimals >= 0 && decimals <= 6) return `${value.toFixed(decimals)} ± ${error.toFixed(decimals)}`;
  const digits = Math.min(Math.max(Math.floor(Math.log10(Math.abs(value))) + 1 + decimals, 1), 15);
  return `${Number(value.toPrecision(digits))} ± ${error.toExponential(1)}`;
}

function valueText(vertex) {
  const [low, high] = field.range;
  const text = (channel) => {
    const at = valueAt(vertex) + channel;
    const above = shares[at] * (high - low);
    // No error bar is shorter than the rounding of the stored number.
    const error = errors[at] && Math.max(errors[at] * (high - low), 1e-7 * Math.abs(above));
    return withError(low + above, error);
  };
  const channels = state.channel === ALL_CHANNELS ? [0, 1, 2] : [state.channel];
  return `${channels.map(text).join(", ")} ${field.unit}`.trim();
}

function placeText(point) {
  const decimals = Math.min(Math.max(4 - Math.floor(Math.log10(model.diagonal)), 0), 20);
  const coordinate = (axis) => Number((point[axis] * model.diagonal + model.centre[axis]).toFixed(decimals));
  return `(${[0, 1, 2].slice(0, model.dimension).map(coordinate).join(", ")}) ${model.lengthUnit}`.trim();
}

// The runs of triangles that are shown: those on the surface, or those on the cut.
function shownRuns(cut) {
  return model.runs.filter((run) => run.cut === cut && !state.hidden.has(run.part));
}

// The plane beyond which the surface is cut away. It is the side that faces the eye.
function knife(eye) {
  if (state.cut === null || !model.isSolid) return [0, 0, 0, 1];
  const { axis, level } = model.cuts[state.cut];
  const sign = eye[axis] < level ? -1 : 1;
  return [...[0, 1, 2].map((own) => (own === axis ? sign : 0)), sign * level - IN_PLANE];
}

// The nearest triangle on a ray, with the point there and the corner that is nearest to it.
function pick(origin, direction) {
  const plane = knife(origin);
  const [dx, dy, dz] = direction;
  let nearest = null;
  for (const run of [...shownRuns(null), ...(state.cut === null ? [] : shownRuns(state.cut))]) {
    for (let at = 3 * run.first; at < 3 * run.end; at += 3) {
      const a = 3 * triangles[at], b = 3 * triangles[at + 1], c = 3 * triangles[at + 2];
      const ux = positions[b] - positions[a], uy = positions[b + 1] - positions[a + 1], uz = positions[b + 2] - positions[a + 2];
      const vx = positions[c] - positions[a], vy = positions[c + 1] - positions[a + 1], vz = positions[c + 2] - positions[a + 2];
      const px = dy * vz - dz * vy, py = dz * vx - dx * vz, pz = dx * vy - dy * vx;
      const facing = ux * px + uy * py + uz * pz;
      if (facing === 0 || (facing < 0 && run.cut === null)) continue;
      const sx = origin[0] - positions[a], sy = origin[1] - positions[a + 1], sz = origin[2] - positions[a + 2];
      const second = (sx * px + sy * py + sz * pz) / facing;
      if (second < 0 || second > 1) continue;
      const qx = sy * uz - sz * uy, qy = sz * ux - sx * uz, qz = sx * uy - sy * ux;
      const third = (dx * qx + dy * qy + dz * qz) / facing;
      const length = (vx * qx + vy * qy + vz * qz) / facing;
      if (third < 0 || second + third > 1 || length <= 0 || length >= nearest?.length) continue;
      const point = origin.map((own, axis) => own + length * direction[axis]);
      const isKept = (own) => run.cut !== null || own[0] * plane[0] + own[1] * plane[1] + own[2] * plane[2] <= plane[3];
      const gap = (vertex) => Math.hypot(...pointAt(vertex).map((own, axis) => own - point[axis]));
      const vertex = [a / 3, b / 3, c / 3].reduce((best, own) => (gap(own) < gap(best) ? own : best));
      if (isKept(point)) nearest = { length, run, point, vertex };
    }
  }
  // Only the corners were solved, so a value is read at one, and is not interpolated.
  if (nearest && field) nearest.point = [...pointAt(nearest.vertex)];
  return nearest;
}

// By vertex: a share of the colour bar, or a colour.
function vertexPaint() {
  const paint = new Float32Array(positions.length);
  for (let at = 0; field && at < paint.length; at++) {
    const share = shares[valueAt(Math.floor(at / 3)) + (state.channel === ALL_CHANNELS ? at % 3 : state.channel)];
    paint[at] = Number.isNaN(share) ? -1e30 : Math.min(Math.max(share, -1e3), 1e3);
  }
  for (const run of field ? [] : model.runs) {
    const colour = model.parts[run.part].colour.map((own) => own / 255);
    triangles.subarray(3 * run.first, 3 * run.end).forEach((vertex) => paint.set(colour, 3 * vertex));
  }
  return paint;
}

const VERTEX_SHADER = `#version 300 es
in vec3 position, paint;
uniform mat4 viewMatrix, projectionMatrix;
uniform mat3 turn;
out vec3 place, seen, tint;
void main() {
  place = position;
  tint = paint;
  seen = (viewMatrix * vec4(turn * position, 1.0)).xyz;
  gl_Position = projectionMatrix * vec4(seen, 1.0);
}`;

const isothermCode = (level) => `line = min(line, abs(tint.x - float(${level.toExponential()})) / step);`;
const FRAGMENT_SHADER = `#version 300 es
precision highp float;
in vec3 place, seen, tint;
uniform sampler2D palette;
uniform vec4 knife;
uniform float isScalar, shading, highlight;
out vec4 pixel;
void main() {
  vec3 normal = normalize(cross(dFdx(seen), dFdy(seen)));
  float step = max(fwidth(tint.x), 1e-9), line = 1.0;
  if (dot(place, knife.xyz) > knife.w) discard;
  vec3 colour = clamp(tint, 0.0, 1.0);
  if (isScalar > 0.5) colour = texture(palette, vec2((0.5 + 255.0 * colour.x) / 256.0, 0.5)).rgb;
  ${(field?.levels ?? []).map(isothermCode).join("\n")}
  colour = tint.x < -1e4 ? vec3(0.8) : mix(vec3(1.0), colour, line);
  float light = 0.55 + 0.45 * max(dot(normal, vec3(-0.36, 0.48, 0.8)), 0.0);
  pixel = vec4(mix(colour * mix(1.0, light, shading), vec3(1.0, 0.9, 0.1), highlight), 1.0);
}`;

class View {
  constructor() {
    const canvas = find("#stage canvas");
    this.renderer = new ogl.Renderer({ canvas, antialias: true, dpr: Math.min(devicePixelRatio, 2) });
    this.gl = this.renderer.gl;
    this.gl.clearColor(1, 1, 1, 1);
    this.camera = new ogl.Camera(this.gl, { fov: FIELD_OF_VIEW });
    this.root = new ogl.Transform();
    const colours = new Uint8Array((field?.palette ?? [[0, 0, 0]]).flatMap((own) => [...own, 255]));
    const size = { width: colours.length / 4, height: 1 };
    this.palette = new ogl.Texture(this.gl, { image: colours, ...size, generateMipmaps: false, flipY: false });
    // A cut has the colours of the bar as they are.
    this.surface = this.addMesh({ shading: model.dimension - 2 });
    this.cut = this.addMesh({ shading: 0, cullFace: false });
    this.selection = this.addMesh({ shading: model.dimension - 2, highlight: 0.6, renderOrder: 1 });

    const isFlat = model.dimension === 2;
    const motion = { ease: 1, inertia: 0, rotateSpeed: 0.7, panSpeed: 1, zoomSpeed: 2, minDistance: 0.01, maxDistance: 50 };
    this.orbit = new ogl.Orbit(this.camera, { element: canvas, enableRotate: !isFlat, ...motion });
    if (isFlat) this.orbit.mouseButtons = { ORBIT: 2, ZOOM: 1, PAN: 0 };
    this.resize();
    this.reset();
    this.repaint();
    new ResizeObserver(() => this.resize()).observe(stage);
    for (const name of ["mousemove", "touchmove", "wheel"]) {
      addEventListener(name, () => this.redraw(), { capture: true, passive: true });
    }
  }

  addMesh({ shading, highlight = 0, cullFace = this.gl.BACK, renderOrder = 0 }) {
    const turn = [[1, 0, 0], [0, 1, 0], [0, 0, 1]].flatMap(turned);
    const values = { palette: this.palette, knife: [0, 0, 0, 1], isScalar: 0, turn, shading, highlight };
    const uniforms = Object.fromEntries(Object.entries(values).map(([name, value]) => [name, { value }]));
    const shaders = { vertex: VERTEX_SHADER, fragment: FRAGMENT_SHADER };
    const program = new ogl.Program(this.gl, { ...shaders, uniforms, cullFace, depthFunc: this.gl.LEQUAL });
    const geometry = new ogl.Geometry(this.gl, {
      position: { size: 3, data: positions },
      paint: { size: 3, data: new Float32Array(positions.length) },
      index: { data: new Uint32Array(triangles.length) },
    });
    const mesh = new ogl.Mesh(this.gl, { geometry, program, frustumCulled: false, renderOrder });
    mesh.setParent(this.root);
    return mesh;
  }

  show(mesh, runs) {
    const index = mesh.geometry.attributes.index;
    let count = 0;
    for (const run of runs) {
      index.data.set(triangles.subarray(3 * run.first, 3 * run.end), count);
      count += 3 * (run.end - run.first);
    }
    // OGL sends changed attributes by itself, but not a changed index.
    this.renderer.bindVertexArray(null);
    this.renderer.currentGeometry = this.renderer.state.boundBuffer = null;
    mesh.geometry.updateAttribute(index);
    mesh.geometry.setDrawRange(0, count);
    mesh.visible = count > 0;
  }

  repaint() {
    const data = vertexPaint();
    for (const mesh of this.root.children) {
      Object.assign(mesh.geometry.attributes.paint, { data, needsUpdate: true });
      mesh.program.uniforms.isScalar.value = field && state.channel !== ALL_CHANNELS ? 1 : 0;
    }
    this.update();
  }

  update() {
    this.show(this.surface, shownRuns(null));
    this.show(this.cut, state.cut === null ? [] : shownRuns(state.cut));
    this.show(this.selection, state.clicked && !field ? [state.clicked.run] : []);
    this.redraw(true);
  }

  resize() {
    this.renderer.setSize(stage.clientWidth, stage.clientHeight);
    this.redraw(true);
  }

  reset() {
    const aspect = stage.clientWidth / stage.clientHeight;
    const extent = (axis) => positions.reduce((most, own, at) => (at % 3 === axis ? Math.max(most, Math.abs(own)) : most), 0);
    const half = model.dimension === 2 ? Math.max(extent(0) / aspect, extent(1)) : 0.5 / Math.min(aspect, 1);
    this.orbit.target.set(0, 0, 0);
    this.camera.position.set(...turned(model.eye)).multiply((1.05 * half) / Math.tan((FIELD_OF_VIEW * Math.PI) / 360));
    this.orbit.forcePosition();
    this.redraw(true);
  }

  redraw(hasChanged = false) {
    this.hasChanged ||= hasChanged;
    this.frame ??= requestAnimationFrame(() => this.draw());
  }

  draw() {
    this.frame = null;
    const before = this.camera.position.clone();
    this.orbit.update();
    if (!this.hasChanged && before.distance(this.camera.position) < 1e-9) return;
    this.hasChanged = false;
    const distance = this.camera.position.len();
    const depths = { near: Math.max(distance - 1, 0.002), far: distance + 1 };
    this.camera.perspective({ aspect: stage.clientWidth / stage.clientHeight, ...depths });
    this.surface.program.uniforms.knife.value = knife(unturned(this.camera.position));
    this.renderer.render({ scene: this.root, camera: this.camera });
    this.drawAxes();
    this.place(find("#hot-spot"), hotSpot());
    this.showPointer();
  }

  drawAxes() {
    const matrix = this.camera.viewMatrix;
    const line = (name, axis) => {
      const column = 4 * turned([0, 1, 2]).indexOf(axis);
      const [x, y] = [matrix[column], -matrix[column + 1]];
      return `<path d="M0 0L${26 * x} ${26 * y}" stroke="#555"/><text x="${35 * x}" y="${35 * y}">${name}</text>`;
    };
    find("#axes").innerHTML = ["x", "y", "z"].slice(0, model.dimension).map(line).join("");
  }

  // Puts an element where a point is seen, or hides it if there is no point.
  place(element, point) {
    element.hidden = !point;
    if (!point) return;
    const seen = new ogl.Vec3(...turned(point));
    this.camera.project(seen);
    element.style.left = `${50 + 50 * seen.x}%`;
    element.style.top = `${50 - 50 * seen.y}%`;
    // The tip slides along its point, and so stays within the stage.
    if (element.id === "tip") element.style.translate = `${-50 - 50 * seen.x}% -150%`;
  }

  showPointer() {
    const hit = state.hovered ?? state.clicked;
    this.place(find("#pointer"), hit?.point);
    this.place(find("#tip"), hit?.point);
    if (hit) find("#tip").textContent = field ? valueText(hit.vertex) : model.parts[hit.run.part].name;
  }

  under(event) {
    const box = this.gl.canvas.getBoundingClientRect();
    const x = (2 * (event.clientX - box.left)) / box.width - 1;
    const y = 1 - (2 * (event.clientY - box.top)) / box.height;
    const ahead = new ogl.Vec3(x, y, 0.5);
    this.camera.unproject(ahead);
    return pick(unturned(this.camera.position), unturned(ahead.sub(this.camera.position).normalize()));
  }
}

function showReading() {
  const hit = (field && state.hovered) || state.clicked;
  const label = hit && model.labels[hit.run.label];
  const invitation = field ? "Point at the part to read a value." : "Click on a solid or a face.";
  find("#value").textContent = !hit ? invitation : field ? valueText(hit.vertex) : label.text;
  find("#place").textContent = hit ? `${field ? model.parts[hit.run.part].name + ", " : ""}at ${placeText(hit.point)}` : "";
  find("#paste").hidden = !label;
  find("#paste").textContent = label?.lines ?? "";
}

function showLegend() {
  find("#legend").hidden = !field || state.channel === ALL_CHANNELS;
  if (!field) return;
  find("#quantity").textContent = field.name;
  find("#bar").style.background = `linear-gradient(to right, ${field.palette.map((own) => `rgb(${own})`)})`;
  find("#ticks").replaceChildren();
  // A narrow bar has room for only every other label.
  const stride = stage.clientWidth < 60 * field.ticks.length ? 2 : 1;
  for (const [share, textContent] of field.ticks.filter((_, number) => number % stride === 0)) {
    add(find("#ticks"), "span", { textContent }).style.left = `${100 * share}%`;
  }
}

function addControls(view) {
  const changed = () => {
    state.clicked = state.hovered = null;
    view.update();
    showReading();
  };
  find("#parts").hidden = model.parts.length < 2;
  model.parts.forEach((part, number) => {
    const label = add(find("#parts div"), "label");
    add(label, "input", { type: "checkbox", checked: true }).onchange = (event) => {
      state.hidden[event.target.checked ? "delete" : "add"](number);
      changed();
    };
    if (!field) add(label, "span", { className: "swatch" }).style.background = `rgb(${part.colour})`;
    label.append(part.name);
  });

  find("#cuts").hidden = model.cuts.length === 0;
  model.cuts.forEach((cut) => add(find("#cuts select"), "option", { textContent: cut.name }));
  find("#cuts select").onchange = (event) => {
    state.cut = event.target.selectedIndex > 0 ? event.target.selectedIndex - 1 : null;
    changed();
  };
  find("#cuts select").selectedIndex = (model.firstCut ?? -1) + 1;
  state.cut = model.firstCut;

  find("#channels").hidden = !(field?.channels > 1);
  for (let value = state.channel; value < field?.channels; value++) {
    add(find("#channels select"), "option", { value, textContent: value === ALL_CHANNELS ? "all, as a colour" : `u${value}` });
  }
  find("#channels select").onchange = (event) => {
    state.channel = Number(event.target.value);
    view.repaint();
    showLegend();
  };

  find("#reset").onclick = () => view.reset();
  const drags = model.dimension === 3 ? "Drag to turn it, and with the right button to move it." : "Drag to move it.";
  find("#help").textContent = `${drags} Scroll or pinch to zoom.${hotSpot() ? " The red ring is the hot spot." : ""}`;
  changed();
}

function addSlider(view) {
  const times = field?.times ?? [];
  const slider = find("#time input");
  find("#time").hidden = times.length < 2;
  Object.assign(slider, { max: times.length - 1, value: state.time });
  const showTime = () => (find("#time output").textContent = slider.ariaValueText = times[state.time] ?? "");
  slider.oninput = () => {
    state.time = Number(slider.value);
    showTime();
    view.repaint();
    showReading();
  };
  showTime();
}

function followPointer(view) {
  const canvas = view.gl.canvas;
  let pressed = null;
  const point = (hit) => {
    state.hovered = hit;
    view.showPointer();
    showReading();
  };
  canvas.onpointerdown = (event) => (pressed = event);
  canvas.onpointermove = (event) => point(event.buttons ? null : view.under(event));
  canvas.onpointerleave = () => point(null);
  canvas.onpointerup = (event) => {
    if (!pressed || Math.hypot(event.clientX - pressed.clientX, event.clientY - pressed.clientY) > CLICK_PIXELS) return;
    state.clicked = view.under(event);
    view.update();
    point(state.clicked);
  };
}

if (document.createElement("canvas").getContext("webgl2")) {
  const view = new View();
  addControls(view);
  addSlider(view);
  followPointer(view);
  showLegend();
  showReading();
} else {
  add(stage, "p", { textContent: "The view needs WebGL 2, which this browser lacks or has turned off." });
}

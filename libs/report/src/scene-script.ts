// The 3D view's code, as the browser gets it. It draws into a plain canvas with its own depth buffer, so it needs no
// graphics driver, as on a remote desktop, and it prints.
import { html, type Markup } from "./markup.ts";

export const SCENE_SCRIPT: Markup = html`
const canvas = document.getElementById("scene");
const slider = document.getElementById("scene-place");
const bytesOf = (name) => Uint8Array.from(atob(canvas.dataset[name]), (character) => character.charCodeAt(0)).buffer;
const groups = new Float32Array(bytesOf("groups"));
const points = new Int16Array(bytesOf("points"));
const track = new Float32Array(bytesOf("track"));
const unit = Number(canvas.dataset.unit);
const { width, height } = canvas;
const context = canvas.getContext("2d");
const image = context.createImageData(width, height);
const nearness = new Float32Array(width * height);
const shades = new Uint8Array(width * height);
const focal = 1.2 * height;
const stops = [[150, 160, 170], [86, 180, 233], [0, 158, 115], [240, 228, 66], [230, 159, 0]];
const palette = Array.from({ length: 256 }, (_, shade) => {
  const along = Math.min((shade / 64), 3.999), stop = Math.floor(along);
  return stops[stop].map((value, i) => value + (along - stop) * (stops[stop + 1][i] - value));
});
let view, isDue = false;

function reset() {
  view = { target: [0, 0, 0], distance: 1.5 * Number(canvas.dataset.radius), yaw: 0, pitch: 0.75 };
}

/** Right, up and forward. */
function axes() {
  const [sy, cy, sp, cp] = [Math.sin(view.yaw), Math.cos(view.yaw), Math.sin(view.pitch), Math.cos(view.pitch)];
  return [[cy, -sy, 0], [sy * sp, cy * sp, cp], [sy * cp, cy * cp, -sp]];
}

function toCamera(source, at, basis) {
  const offset = view.target.map((value, i) => source[at + i] - value);
  return basis.map((axis, row) => axis[0] * offset[0] + axis[1] * offset[1] + axis[2] * offset[2] + (row === 2 ? view.distance : 0));
}

function splat(basis) {
  const [[rx, ry], [ux, uy, uz], [fx, fy, fz]] = basis;
  nearness.fill(0);
  for (let group = 0, at = 0; group < groups.length; group += 4) {
    const [right, up, ahead] = toCamera(groups, group, basis);
    for (const end = at + 3 * groups[group + 3]; at < end; at += 3) {
      const x = points[at] * unit, y = points[at + 1] * unit, z = points[at + 2] * unit;
      const scale = focal / (ahead + fx * x + fy * y + fz * z);
      const column = Math.floor(width / 2 + scale * (right + rx * x + ry * y));
      const row = Math.floor(height / 2 - scale * (up + ux * x + uy * y + uz * z));
      const size = Math.min(1.5 + 0.16 * scale, 6) | 0;
      if (!(scale > 0 && column >= 0 && row >= 0 && column <= width - size && row <= height - size)) continue;
      const shade = Math.max(0, Math.min(255, 20 * (z + 1.5)));
      for (let i = 0; i < size * size; i++) {
        const pixel = (row + ((i / size) | 0)) * width + column + (i % size);
        if (scale > nearness[pixel]) { nearness[pixel] = scale; shades[pixel] = shade; }
      }
    }
  }
}

/** A pixel darkens beside a nearer one, which brings edges out. */
function paint() {
  const { data } = image;
  for (let pixel = 0; pixel < nearness.length; pixel++) {
    const own = nearness[pixel], colour = palette[shades[pixel]];
    const nearest = Math.max(own, nearness[pixel - 1] || 0, nearness[pixel + width] || 0);
    const light = own > 0 ? Math.max(0.55, 1 - 12 * (nearest / own - 1)) : 0;
    for (let i = 0; i < 3; i++) data[4 * pixel + i] = own > 0 ? light * colour[i] : 18 + 7 * i;
    data[4 * pixel + 3] = 255;
  }
  context.putImageData(image, 0, 0);
}

function draw() {
  const basis = axes();
  splat(basis);
  paint();
  context.beginPath();
  for (let at = 0, isJoined = false; at < track.length; at += 3) {
    const [right, up, ahead] = toCamera(track, at, basis);
    if (ahead > 0.5) context[isJoined ? "lineTo" : "moveTo"](width / 2 + focal * right / ahead, height / 2 - focal * up / ahead);
    isJoined = ahead > 0.5;
  }
  Object.assign(context, { strokeStyle: "#ff5a3c", lineWidth: 2.5, lineJoin: "round" });
  context.stroke();
  isDue = false;
}

function redraw() {
  if (!isDue) requestAnimationFrame(draw);
  isDue = true;
}

/** By pixels of the page. */
function move(across, down, isPan) {
  if (isPan) {
    const step = view.distance * width / canvas.clientWidth / focal, [[cos, sin]] = axes();
    view.target[0] -= step * (across * cos + down * sin);
    view.target[1] -= step * (across * sin - down * cos);
  } else {
    view.yaw += across / 200;
    view.pitch = Math.max(0, Math.min(Math.PI / 2, view.pitch + down / 200));
  }
  redraw();
}

function zoom(steps) {
  view.distance = Math.max(3, Math.min(8 * Number(canvas.dataset.radius), view.distance * 1.2 ** steps));
  redraw();
}

let pointer = false;
canvas.onpointerdown = (event) => { canvas.setPointerCapture(event.pointerId); pointer = event; };
canvas.onpointerup = canvas.onpointercancel = () => { pointer = false; };
canvas.onpointermove = (event) => {
  if (!pointer) return;
  move(event.clientX - pointer.clientX, event.clientY - pointer.clientY, event.shiftKey || event.buttons > 1);
  pointer = event;
};
canvas.oncontextmenu = () => false;
// Until the view is clicked, the wheel scrolls the page.
canvas.onwheel = (event) => {
  if (document.activeElement !== canvas) return;
  event.preventDefault();
  zoom(Math.sign(event.deltaY));
};
canvas.onkeydown = (event) => {
  const arrow = { ArrowLeft: [-20, 0], ArrowRight: [20, 0], ArrowUp: [0, -20], ArrowDown: [0, 20] }[event.key];
  const steps = { "+": -1, "=": -1, "-": 1 }[event.key];
  if (event.ctrlKey || event.metaKey || !(arrow || steps)) return;
  event.preventDefault();
  if (arrow) move(...arrow, event.shiftKey);
  else zoom(steps);
};
slider.oninput = () => {
  const at = 3 * Math.round(slider.value / slider.max * (track.length / 3 - 1));
  Object.assign(view, { target: [...track.subarray(at, at + 3)], distance: Math.min(view.distance, 70) });
  redraw();
};
document.getElementById("scene-in").onclick = () => zoom(-2);
document.getElementById("scene-out").onclick = () => zoom(2);
document.getElementById("scene-reset").onclick = () => { reset(); redraw(); };
reset();
draw();
`;

"use strict";
const $ = (id) => document.getElementById(id);
const film = JSON.parse($("film").textContent);
const unpack = (text) =>
  new Float32Array(Uint8Array.from(atob(text), (c) => c.charCodeAt(0)).buffer);
const view = { yaw: 1.85, pitch: 0.55, distance: 2.2, focus: film.focus };
let now = 0;
let playing = true;
let stale = true;

const VERTEX_SHADER = `#version 300 es
in vec3 vertex;
uniform vec3 position, eye;
uniform vec4 rotation;
uniform mat3 axes;
uniform float aspect;
out vec3 world;
void main() {
  vec4 q = normalize(rotation);
  world = position + vertex + 2.0 * cross(q.xyz, cross(q.xyz, vertex) + q.w * vertex);
  vec3 seen = (world - eye) * axes;
  gl_Position = vec4(2.6 * seen.x / aspect, 2.6 * seen.y, 1.002 * seen.z - 0.1, seen.z);
}`;
const FRAGMENT_SHADER = `#version 300 es
precision highp float;
in vec3 world;
uniform vec3 color;
out vec4 pixel;
void main() {
  vec3 normal = normalize(cross(dFdx(world), dFdy(world)));
  pixel = vec4(color * (0.7 + 0.32 * dot(normal, normalize(vec3(-0.35, -0.5, 0.8)))), 1.0);
}`;

function cameraAxes() {
  const [c, s] = [Math.cos(view.yaw), Math.sin(view.yaw)];
  const [cp, sp] = [Math.cos(view.pitch), Math.sin(view.pitch)];
  return { right: [-s, c, 0], up: [-c * sp, -s * sp, cp], ahead: [-c * cp, -s * cp, -sp] };
}

function poseAt(poses, time) {
  const last = poses.length / 7 - 1;
  const frame = Math.min(time / film.period, last);
  const [before, after] = [7 * Math.floor(frame), 7 * Math.ceil(frame)];
  const mix = (i) => poses[before + i] + (frame % 1) * (poses[after + i] - poses[before + i]);
  return { position: [0, 1, 2].map(mix), rotation: [3, 4, 5, 6].map(mix) };
}

function makePainter(canvas) {
  const gl = canvas.getContext("webgl2", { preserveDrawingBuffer: true });
  if (!gl) {
    canvas.replaceWith("This browser has no WebGL 2, so only the timeline is shown.");
    return () => {};
  }
  const program = gl.createProgram();
  const sources = [[gl.VERTEX_SHADER, VERTEX_SHADER], [gl.FRAGMENT_SHADER, FRAGMENT_SHADER]];
  for (const [kind, source] of sources) {
    const shader = gl.createShader(kind);
    gl.shaderSource(shader, source);
    gl.compileShader(shader);
    gl.attachShader(program, shader);
  }
  gl.linkProgram(program);
  gl.useProgram(program);
  gl.enable(gl.DEPTH_TEST);
  gl.enableVertexAttribArray(0);
  const uniform = (name) => gl.getUniformLocation(program, name);
  const bodies = film.bodies.map(({ color, triangles, poses }) => {
    const [buffer, vertices] = [gl.createBuffer(), unpack(triangles)];
    gl.bindBuffer(gl.ARRAY_BUFFER, buffer);
    gl.bufferData(gl.ARRAY_BUFFER, vertices, gl.STATIC_DRAW);
    return { color, buffer, count: vertices.length / 3, poses: unpack(poses) };
  });

  return () => {
    canvas.width = canvas.clientWidth * devicePixelRatio;
    canvas.height = canvas.clientHeight * devicePixelRatio;
    gl.viewport(0, 0, canvas.width, canvas.height);
    gl.clear(gl.COLOR_BUFFER_BIT | gl.DEPTH_BUFFER_BIT);
    const { right, up, ahead } = cameraAxes();
    gl.uniformMatrix3fv(uniform("axes"), false, [...right, ...up, ...ahead]);
    gl.uniform3fv(uniform("eye"), view.focus.map((f, i) => f - view.distance * ahead[i]));
    gl.uniform1f(uniform("aspect"), canvas.width / canvas.height);
    for (const body of bodies) {
      const { position, rotation } = poseAt(body.poses, now);
      gl.uniform3fv(uniform("position"), position);
      gl.uniform4fv(uniform("rotation"), rotation);
      gl.uniform3fv(uniform("color"), body.color);
      gl.bindBuffer(gl.ARRAY_BUFFER, body.buffer);
      gl.vertexAttribPointer(0, 3, gl.FLOAT, false, 0, 0);
      gl.drawArrays(gl.TRIANGLES, 0, body.count);
    }
  };
}

const canvas = $("view");
const paint = makePainter(canvas);
const rows = [...$("events").children];

function seek(time) {
  now = Math.min(Math.max(time, 0), film.duration);
  stale = true;
  $("cursor").style.left = `${(100 * now) / film.duration}%`;
  $("clock").textContent = `${now.toFixed(1)} s`;
  const current = rows.findLast((row) => row.dataset.time <= now + 1e-6);
  if (current && !current.classList.contains("now")) {
    for (const row of rows) row.classList.toggle("now", row === current);
    $("events").scrollTop = current.offsetTop - $("events").clientHeight / 2;
  }
}

function play(wanted) {
  playing = wanted;
  $("play").textContent = playing ? "Pause" : "Play";
  if (playing && now >= film.duration) seek(0);
}

$("play").onclick = () => play(!playing);
for (const row of rows) row.onclick = () => seek(Number(row.dataset.time));
$("timeline").onpointerdown = $("timeline").onpointermove = (event) => {
  const { left, width } = $("timeline").getBoundingClientRect();
  if (event.buttons) seek(((event.clientX - left) / width) * film.duration);
};
canvas.onpointermove = ({ buttons, shiftKey, movementX, movementY }) => {
  if (!buttons) return;
  if (shiftKey) {
    const [{ right, up }, scale] = [cameraAxes(), view.distance / 700];
    view.focus = view.focus.map((f, i) => f + scale * (movementY * up[i] - movementX * right[i]));
  } else {
    view.yaw -= movementX / 150;
    view.pitch = Math.min(Math.max(view.pitch + movementY / 150, -0.3), 1.55);
  }
  stale = true;
};
canvas.onwheel = (event) => {
  event.preventDefault();
  view.distance *= Math.exp(event.deltaY / 800);
  stale = true;
};
onresize = () => (stale = true);

let previous = performance.now();
function tick(clock) {
  if (playing) seek(now + (Math.max(clock - previous, 0) / 1000) * $("speed").value);
  if (playing && now >= film.duration) play(false);
  previous = clock;
  if (stale) paint();
  stale = false;
  requestAnimationFrame(tick);
}
requestAnimationFrame(tick);

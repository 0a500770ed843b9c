// The two WebGL programs: lit solids, and strokes of a fixed width on screen.

const SOLID_SHADERS = [
  `layout(location = 0) in vec3 position;
  layout(location = 1) in vec3 normal;
  layout(location = 2) in float tinted;
  uniform mat4 camera;
  uniform mat3 matrix, axes;
  uniform vec3 offset, colour, tint;
  uniform float opacity;
  out vec4 shade;
  void main() {
    gl_Position = camera * vec4(matrix * position + offset, 1);
    vec3 facing = normalize((matrix * normal) * axes);
    float key = max(dot(facing, normalize(vec3(-0.45, 0.7, 0.55))), 0.0);
    float fill = max(dot(facing, normalize(vec3(0.35, -0.75, 0.55))), 0.0);
    vec3 lit = mix(colour, tint, tinted) * (0.5 + 0.5 * key + 0.42 * fill) + 0.12 * pow(key, 12.0);
    // Glass is denser where it is seen edge on, which outlines it.
    float alpha = opacity < 1.0 ? opacity * (0.7 + 1.6 * pow(1.0 - abs(facing.z), 2.0)) : 1.0;
    shade = vec4(min(lit, 1.0), 1) * min(alpha, 1.0);
  }`,
  `in vec4 shade;
  uniform highp sampler2D stillDepth;
  uniform bool hiddenByStill;
  out vec4 pixel;
  void main() {
    if (hiddenByStill && gl_FragCoord.z > texelFetch(stillDepth, ivec2(gl_FragCoord.xy), 0).r) discard;
    pixel = shade;
  }`,
];

const STROKE_SHADERS = [
  `layout(location = 0) in vec3 from;
  layout(location = 1) in vec3 to;
  layout(location = 2) in vec3 colour;
  layout(location = 3) in vec4 corner; // which end, signed width, distance travelled, dashed
  uniform mat4 camera;
  uniform vec2 viewPx, rangeMm;
  uniform vec4 plane;
  uniform float dashMm;
  out vec4 shade;
  void main() {
    vec4 a = camera * vec4(from, 1), b = camera * vec4(to, 1);
    vec2 along = normalize((b.xy * a.w - a.xy * b.w) * viewPx + 1e-9);
    gl_Position = mix(a, b, corner.x);
    gl_Position.xy += vec2(-along.y, along.x) * corner.y / viewPx * gl_Position.w;
    shade = vec4(colour, corner.w * corner.z / dashMm);
    float heightMm = dot(plane, vec4((from + to) / 2.0, 1));
    if (heightMm < rangeMm.x || heightMm > rangeMm.y) gl_Position = vec4(2, 2, 2, 1);
  }`,
  `in vec4 shade;
  out vec4 pixel;
  void main() {
    if (fract(shade.a) > 0.6) discard;
    pixel = vec4(shade.rgb, 1);
  }`,
];

function linkProgram(gl, sources) {
  const program = gl.createProgram();
  [gl.VERTEX_SHADER, gl.FRAGMENT_SHADER].forEach((type, i) => {
    const shader = gl.createShader(type);
    gl.shaderSource(shader, `#version 300 es\nprecision highp float;\n${sources[i]}`);
    gl.compileShader(shader);
    gl.attachShader(program, shader);
  });
  gl.linkProgram(program);
  if (!gl.getProgramParameter(program, gl.LINK_STATUS)) throw new Error(gl.getProgramInfoLog(program));
  const uniforms = {};
  for (let i = 0; i < gl.getProgramParameter(program, gl.ACTIVE_UNIFORMS); i++) {
    const { name } = gl.getActiveUniform(program, i);
    uniforms[name] = gl.getUniformLocation(program, name);
  }
  return { program, ...uniforms };
}

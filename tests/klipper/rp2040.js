// Runs a real build of Klipper's firmware for the RP2040, with UART 0, in rp2040js. See rig.py, which starts it.
// Times are in ticks of the board's timer. The emulator's ticks at 1 MHz and the firmware expects 12, so every
// instruction is made to take twelve times as long too.
const fs = require("fs");
const { Simulator, GPIOPinState } = require(process.env.GJOINT_RP2040JS);

const wiring = JSON.parse(process.argv[2]);
const TICKS_PER_S = 12e6, TICK_NS = 1000, CYCLE_NS = 12e9 / 125e6, BYTE_TICKS = 480, BIT_TICKS = 300;
const { rp2040: chip, clock } = new Simulator();
chip.logger = { debug() {}, info() {}, warn() {}, error() {} };
const now = () => Math.floor(clock.nanos / TICK_NS);
const after = (ticks, action) => clock.createAlarm(action).schedule(ticks * TICK_NS);

const uf2 = fs.readFileSync(process.env.GJOINT_KLIPPER_UF2);
for (let at = 0; at < uf2.length; at += 512)
  chip.flash.set(uf2.subarray(at + 32, at + 32 + uf2.readUInt32LE(at + 16)), uf2.readUInt32LE(at + 12) - 0x10000000);
chip.core.VTOR = 0x10000100;
chip.core.SP = chip.readUint32(0x10000100);
chip.core.PC = chip.readUint32(0x10000104) & ~1;

const levels = new Array(30).fill(0), log = fs.openSync(`${wiring.folder}/edges`, "w");
let edges = [];
const pressed = (stop) => (stop.position - stop.at) * stop.sign >= 0;
for (const stop of wiring.end_stops) {
  stop.position = 0;
  chip.gpio[stop.pin].setInputValue(!pressed(stop));
}
chip.gpio.forEach((pin, n) =>
  pin.addListener((state) => {
    if (state > GPIOPinState.High || state === levels[n]) return;
    levels[n] = state;
    edges.push([now(), n, state]);
    for (const [from, to] of wiring.wires) if (from === n) chip.gpio[to].setInputValue(!!state);
    for (const stop of wiring.end_stops) {
      if (stop.step !== n || !state) continue;
      stop.position += levels[stop.dir] ? 1 : -1;
      chip.gpio[stop.pin].setInputValue(!pressed(stop));
    }
    if (n === wiring.uart_pin && !state) hearByte();
  }),
);

// TMC2209 drivers at the addresses 0 to 3, on one wire.
const drivers = [0, 1, 2, 3].map(() => ({ 2: 0 }));
let datagram = [], inByte = false;
chip.gpio[wiring.uart_pin].setInputValue(true);

function crc8(bytes) {
  let crc = 0;
  for (const byte of bytes)
    for (let n = 0; n < 8; n++) crc = ((crc << 1) ^ ((crc >> 7) ^ ((byte >> n) & 1) ? 7 : 0)) & 255;
  return crc;
}

function hearByte() {
  if (inByte) return;
  inByte = true;
  let byte = 0;
  for (let n = 0; n < 8; n++) after((n + 1.5) * BIT_TICKS, () => (byte |= levels[wiring.uart_pin] << n));
  after(9.4 * BIT_TICKS, () => {
    inByte = false;
    if (datagram.push(byte) === (datagram[2] & 128 ? 8 : 4)) obey(datagram.splice(0));
  });
}

function obey(bytes) {
  const driver = drivers[bytes[1]], register = bytes[2] & 127;
  if ((bytes[0] & 15) !== 5 || !driver || crc8(bytes.slice(0, -1)) !== bytes.at(-1)) return;
  if (bytes.length === 8) {
    driver[register] = Buffer.from(bytes).readUInt32BE(3);
    driver[2] = (driver[2] + 1) & 255;
    return;
  }
  const reply = [5, 255, register, 0, 0, 0, driver[register] & 255];
  [...reply, crc8(reply)].forEach((byte, at) => {
    for (let n = 0; n < 10; n++)
      after((8 + 10 * at + n) * BIT_TICKS, () => chip.gpio[wiring.uart_pin].setInputValue(!!(((0x200 | (byte << 1)) >> n) & 1)));
  });
}

let seed = 1;
const random = () => (seed = (seed * 48271) % 2147483647) / 2147483647;
const spoilt = (byte) => (random() >= wiring.noise ? [byte] : random() < 0.5 ? [] : [byte ^ (1 + Math.floor(255 * random()))]);
const inbox = [], outbox = [], buffer = Buffer.alloc(4096);
chip.uart[0].onByte = (byte) => outbox.push(...spoilt(byte));
const line = clock.createAlarm(() => {
  if (inbox.length) chip.uart[0].feedByte(inbox.shift());
  line.schedule(BYTE_TICKS * TICK_NS);
});
line.schedule(BYTE_TICKS * TICK_NS);

function serveHost() {
  try {
    for (const byte of buffer.subarray(0, fs.readSync(wiring.fd, buffer))) inbox.push(...spoilt(byte));
  } catch (nothingToRead) {}
  try {
    if (outbox.length) fs.writeSync(wiring.fd, Buffer.from(outbox.splice(0)));
  } catch (nobodyListens) {}
}

// Time lost to a busy computer is never made up: the host would see the board race.
let dueMs = performance.now();
function runMillisecond() {
  for (const end = clock.nanos + (TICKS_PER_S / 1000) * TICK_NS; clock.nanos < end; )
    clock.tick(chip.core.waiting ? clock.nanosToNextAlarm : chip.core.executeInstruction() * CYCLE_NS);
  serveHost();
  dueMs = Math.max(dueMs + 1 / wiring.speed, performance.now() - 3);
  if (dueMs > performance.now()) setTimeout(runMillisecond, 1);
  else setImmediate(runMillisecond);
}

process.stdin.on("end", () => process.exit());
process.stdin.on("data", () => {
  const records = Buffer.alloc(16 * edges.length);
  edges.splice(0).forEach(([tick, pin, level], n) => {
    records.writeBigInt64LE(BigInt(tick), 16 * n);
    records.writeInt32LE(pin, 16 * n + 8);
    records.writeInt32LE(level, 16 * n + 12);
  });
  fs.writeSync(log, records);
  console.log(JSON.stringify({ tick: now(), drivers }));
});
runMillisecond();

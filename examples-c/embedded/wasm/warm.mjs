// The double well at eps 0.4, in WebAssembly: node warm.mjs bifurcation.wasm [--forces]
// With --forces, the force comes from JavaScript.
import { readFileSync } from "node:fs";

// The empty object is all the imports: instantiation would fail if the module needed any.
const bmc = (await WebAssembly.instantiate(readFileSync(process.argv[2]), {})).instance.exports;

// From bifurcation.h, with the sizes and offsets of wasm32.
const [OK, LEVEL_FULL, WAY_DOUBLE_WELL, WAY_FORCES] = [0, 1, 1, 4];
const PROBLEM = {
    size: 104, way: 4, target: 8, dim: 24, steps: 28, time: 32, eps: 40, starts: 56, forces: 92,
};
const ESTIMATE = { size: 112, reliable: 8, ln_p: 24, rel_error: 32 };
const MESSAGE = { size: 384, text: 4 };

// New pages are zero, and the host's alone. Growing the memory ends every view of it, so none is kept.
const allocate = (bytes) => bmc.memory.grow(Math.ceil(bytes / 65536)) * 65536;
const doubles = (address, count = 1) => new Float64Array(bmc.memory.buffer, address, count);
const word = (address) => new Uint32Array(bmc.memory.buffer, address, 1);

function struct(layout, words = {}, reals = {}) {
    const address = allocate(layout.size);
    word(address)[0] = layout.size;
    for (const [name, value] of Object.entries(words)) word(address + layout[name])[0] = value;
    for (const [name, value] of Object.entries(reals)) doubles(address + layout[name])[0] = value;
    return address;
}

const error = allocate(MESSAGE.size);
function check(status) {
    if (status >= 0) return status;
    const text = new Uint8Array(bmc.memory.buffer, error + MESSAGE.text);
    throw new Error(new TextDecoder().decode(text.subarray(0, text.indexOf(0))));
}

// A C function pointer is an index in the module's table, which takes only WebAssembly functions. So the
// callback passes through this module: (import "js" "f" (func (param i32 x 7) (result i32))) (export "f").
function forcesPointer(f) {
    const name = (text) => [text.length, ...new TextEncoder().encode(text)];
    const section = (id, entry) => [id, 1 + entry.length, 1, ...entry];
    const [I32, FUNCTION_TYPE, TYPES, IMPORTS, EXPORTS] = [0x7f, 0x60, 1, 2, 7];
    const bytes = Uint8Array.from([
        ...[0, 0x61, 0x73, 0x6d, 1, 0, 0, 0],
        ...section(TYPES, [FUNCTION_TYPE, 7, ...Array(7).fill(I32), 1, I32]),
        ...section(IMPORTS, [...name("js"), ...name("f"), 0, 0]),
        ...section(EXPORTS, [...name("f"), 0, 0]),
    ]);
    const relay = new WebAssembly.Instance(new WebAssembly.Module(bytes), { js: { f } });
    return bmc.__indirect_function_table.grow(1, relay.exports.f);
}

function doubleWell(userData, count, dim, positions, velocities, forces, orders) {
    const [x, force] = [doubles(positions, count), doubles(forces, count)];
    for (let i = 0; i < count; ++i) force[i] = 4 * x[i] * (1 - x[i] * x[i]);
    doubles(orders, count).set(x);
    return 0;
}

const [starts, result] = [allocate(8), allocate(4)];
doubles(starts)[0] = -1;
const system = process.argv.includes("--forces")
    ? { way: WAY_FORCES, dim: 1, forces: forcesPointer(doubleWell) }
    : { way: WAY_DOUBLE_WELL };
const problem = struct(PROBLEM, { ...system, steps: 1024, starts }, { target: 0.5, time: 10, eps: 0.4 });

check(bmc.bmc_workspace_size(problem, 0, result, error));
const bytes = word(result)[0];
check(bmc.bmc_init(problem, 0, allocate(bytes), bytes, result, error));
const run = word(result)[0];

for (let status = OK; status === OK; ) {
    status = check(bmc.bmc_sample(run, 100n, error)); // A page could yield to its event loop between calls.
    if (status === LEVEL_FULL) status = check(bmc.bmc_close_level(run, error));
}

const estimate = struct(ESTIMATE);
check(bmc.bmc_get_estimate(run, estimate, error));
const read = (name) => doubles(estimate + ESTIMATE[name])[0].toFixed(4);
const verdict = word(estimate + ESTIMATE.reliable)[0] ? "reliable" : "NOT reliable";
console.log(`ln p = ${read("ln_p")} +- ${read("rel_error")} (${verdict})`);

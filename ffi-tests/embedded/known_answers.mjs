// Prints the known answers of the module that known_answers_wasm.c is linked into.
import { readFileSync } from "node:fs";

const { exports } = (await WebAssembly.instantiate(readFileSync(process.argv[2]), {})).instance;
const text = new Uint8Array(exports.memory.buffer, exports.known_answers_text());
process.stdout.write(text.slice(0, text.indexOf(0)));

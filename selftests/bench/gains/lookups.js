// SPDX-License-Identifier: GPL-2.0-only
// Looks up random keys for ever, and writes a newline after each batch.
const fs = require("fs");

const KEYS = 4e6;
const table = new Map();

for (let key = 0; key < KEYS; key++) table.set(key, { hits: 0 });
for (;;) {
  for (let i = 0; i < 5000; i++) table.get(Math.floor(Math.random() * KEYS)).hits++;
  fs.writeSync(1, "\n");
}

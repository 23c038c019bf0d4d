// SPDX-License-Identifier: GPL-2.0-only
// The service of guide.md. It holds a graph of 1 GiB, and answers each request with a random walk.
const http = require("http");

const NODES = 2 ** 28;
const edges = new Uint32Array(NODES);

for (let node = 0; node < NODES; node++)
	edges[node] = Math.random() * NODES;

http.createServer((request, response) => {
	let node = Math.floor(Math.random() * NODES);

	for (let step = 0; step < 10000; step++)
		node = edges[node ^ step];
	response.end(`${node}\n`);
}).listen(8642, "127.0.0.1");

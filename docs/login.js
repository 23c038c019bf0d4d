// SPDX-License-Identifier: GPL-2.0-only
// The service of guide.md. Each request costs what a login does: it hashes a password with scrypt.
const crypto = require("crypto");
const http = require("http");

const cost = { N: 2 ** 17, r: 8, p: 1, maxmem: 2 ** 28 };

http.createServer((request, response) => {
	crypto.scrypt("password", crypto.randomBytes(16), 32, cost, error => {
		response.statusCode = error ? 500 : 204;
		response.end();
	});
}).listen(8642, "127.0.0.1");

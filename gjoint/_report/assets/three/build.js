// Makes three.min.js from entry.js. docs/report.md says how to run it.

import { readFileSync } from "node:fs";
import { buildSync } from "esbuild";

const read = (name) => readFileSync(`node_modules/three/${name}`, "utf8");

buildSync({
  entryPoints: ["entry.js"],
  outfile: "three.min.js",
  bundle: true,
  minify: true,
  globalName: "THREE",
  target: "es2022",
  legalComments: "none",
  // page.py copies this first comment into each page.
  banner: { js: `/*! three.js ${JSON.parse(read("package.json")).version}\n\n${read("LICENSE").trim()}\n*/` },
});

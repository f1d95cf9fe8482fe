// Reads a JSON list of paths of `package.json` files and Dockerfiles, and prints the references in each.

const fs = require("node:fs");
const path = require("node:path");
const PackageJson = require("@npmcli/package-json");
const { DockerfileParser } = require("dockerfile-ast");
const jsonc = require("jsonc-parser");
const npa = require("npm-package-arg");

const TABLES = ["dependencies", "devDependencies", "peerDependencies", "optionalDependencies"];

/** `[line, name, range]`, with a null name for what no registry serves. */
function packages(text) {
  const { content } = new PackageJson().fromJSON(text);
  const tree = jsonc.parseTree(text);
  return TABLES.flatMap((table) =>
    Object.entries(content[table] ?? {}).map(([name, spec]) => {
      const line = text.slice(0, jsonc.findNodeAtLocation(tree, [table, name]).offset).split("\n").length;
      if (/^(workspace|catalog|link|portal|patch):/.test(spec)) return [line, null, null];
      const parsed = npa.resolve(name, spec);
      const real = parsed.subSpec ?? parsed;
      return real.registry ? [line, real.name, real.rawSpec] : [line, null, null];
    }),
  );
}

/** `[line, image]`, with the defaults of the arguments before the first stage. */
function images(text) {
  const dockerfile = DockerfileParser.parse(text);
  const defaults = new Map();
  const expand = (word) =>
    word
      .replace(
        /\$\{(\w+)(?::?-([^}]*))?\}|\$(\w+)/g,
        (all, a, other, b) => defaults.get(a ?? b) ?? other ?? all,
      )
      .replaceAll('"', "");
  for (const argument of dockerfile.getInitialARGs()) {
    const property = argument.getProperty();
    if (property?.getValue()) defaults.set(property.getName(), expand(property.getValue()));
  }
  const stages = new Set(["scratch"]);
  const found = [];
  const add = (word, range) => {
    const image = expand(word);
    if (!stages.has(image.toLowerCase()) && !/^\d+$/.test(image)) found.push([range.start.line + 1, image]);
  };
  for (const it of dockerfile.getInstructions()) {
    if (it.getKeyword() === "FROM") {
      add(it.getImage(), it.getImageRange());
      stages.add(it.getBuildStage()?.toLowerCase());
    }
    for (const flag of it.getFlags?.() ?? []) {
      const from = flag.getName() === "from" ? flag.getValue() : flag.getOption("from")?.getValue();
      if (from) add(from, flag.getRange());
    }
  }
  return found;
}

const read = (file) =>
  (path.basename(file) === "package.json" ? packages : images)(fs.readFileSync(file, "utf8"));
console.log(JSON.stringify(JSON.parse(fs.readFileSync(0, "utf8")).map(read)));

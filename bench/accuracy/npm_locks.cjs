// Reads a JSON list of lockfiles' paths and prints each one's graph, as its package manager's parser has it.
// `package` is null for the repository's own projects. `needs` holds the keys of other entries.

const fs = require("node:fs");
const path = require("node:path");
const Arborist = require("@npmcli/arborist");
const { parseSyml } = require("@yarnpkg/parsers");
const jsonc = require("jsonc-parser");

const split = (text) => text.match(/^(@?[^@]+)@?(.*)$/).slice(1);
const wanted = (it) =>
  Object.entries({ ...it.devDependencies, ...it.dependencies, ...it.optionalDependencies });

async function npm(file) {
  const tree = await new Arborist({ path: path.dirname(file) }).loadVirtual();
  return [...tree.inventory.values()]
    .filter((it) => !it.isLink)
    .map((it) => ({
      key: it.location,
      package: it.location.includes("node_modules/") ? [it.packageName, it.version] : null,
      needs: [...it.edgesOut.values()].map((edge) => edge.to?.target?.location),
    }));
}

function yarn(file) {
  const { __metadata: berry, ...lock } = parseSyml(fs.readFileSync(file, "utf8"));
  const keys = new Map(Object.keys(lock).flatMap((key) => key.split(/, */).map((it) => [it, key])));
  const needs = (it) =>
    wanted(it).map(([name, range]) => keys.get(`${name}@${range}`) ?? keys.get(`${name}@npm:${range}`));
  const entries = Object.entries(lock).map(([key, it]) => {
    const [name, source] = split(it.resolution ?? key.split(/, */)[0]);
    const real = !berry && source.startsWith("npm:") ? split(source.slice(4))[0] : name;
    const own = /^(workspace|link|portal|file):/.test(source) && !/\.tgz/.test(source);
    return { key, package: own ? null : [real, it.version], needs: needs(it) };
  });
  if (berry) return entries;
  // Yarn 1 keeps the projects out of its lockfile.
  const folder = path.dirname(file);
  const read = (it) => JSON.parse(fs.readFileSync(path.join(it, "package.json"), "utf8"));
  if (!fs.existsSync(path.join(folder, "package.json"))) return entries;
  return require("@npmcli/map-workspaces")({ cwd: folder, pkg: read(folder) }).then((members) => [
    ...entries,
    ...[folder, ...members.values()].map((key) => ({ key, package: null, needs: needs(read(key)) })),
  ]);
}

async function pnpm(file) {
  const old = /^lockfileVersion: '?[56]/m.test(fs.readFileSync(file, "utf8"));
  const { readWantedLockfile } = require(old ? "@pnpm/lockfile-file" : "@pnpm/lockfile.fs");
  const utilities = require.resolve(old ? "@pnpm/lockfile-utils" : "@pnpm/lockfile.utils");
  const { refToRelative } = require(require.resolve("@pnpm/dependency-path", { paths: [utilities] }));
  const lock = await readWantedLockfile(path.dirname(file), { ignoreIncompatible: false });
  const needs = (it) => wanted(it).map(([name, reference]) => refToRelative(reference, name));
  return Object.entries({ ...lock.importers, ...lock.packages }).map(([key, it]) => {
    if (!it.resolution || it.resolution.type === "directory") return { key, package: null, needs: needs(it) };
    const { name, version } = require(utilities).nameVerFromPkgSnapshot(key, it);
    return { key, package: [name, version], needs: needs(it) };
  });
}

/** Bun has no parser to import, so this gives the packages and no edges. */
function bun(file) {
  return Object.entries(jsonc.parse(fs.readFileSync(file, "utf8")).packages).map(([key, [id]]) => ({
    key,
    package: /@(workspace|link|file|root):/.test(id) ? null : split(id),
  }));
}

async function main() {
  const readers = { "yarn.lock": yarn, "pnpm-lock.yaml": pnpm, "bun.lock": bun };
  const graphs = [];
  for (const file of JSON.parse(fs.readFileSync(0, "utf8"))) {
    graphs.push(await (readers[path.basename(file)] ?? npm)(file));
  }
  console.log(JSON.stringify(graphs));
}

main();

import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import * as fc from "fast-check";
import { expect, test } from "vitest";
import { pathOfKey } from "../../../src/local/disk/key-paths.ts";
import { KeyWalk } from "../../../src/local/disk/key-walk.ts";
import { tempDir } from "../../support/index.ts";

function folderOf(keys: string[]) {
  const root = tempDir();
  const walk = new KeyWalk(root);
  const add = (key: string) => {
    const path = join(root, pathOfKey(key));
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, "");
    walk.added(key);
  };
  keys.forEach(add);
  return { root, walk, add };
}

const byBytes = (a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b));

test("a walk gives exactly the keys with the prefix that come after the start, in order", async () => {
  const text = fc.string({ unit: fc.constantFrom(..."aA//.%0-é\uffee😀"), maxLength: 4 });
  const walks = fc.asyncProperty(fc.uniqueArray(text, { maxLength: 12 }), text, text, async (keys, long, after) => {
    const { walk } = folderOf(keys);
    for (const prefix of ["", [...long].slice(0, 1).join(""), long]) {
      for (const start of [undefined, after, keys[0]]) {
        const wanted = keys.filter((key) => key.startsWith(prefix) && (start === undefined || byBytes(key, start) > 0));
        expect(await Array.fromAsync(walk.keys(prefix, start))).toEqual(wanted.sort(byBytes));
      }
    }
  });
  await fc.assert(walks, { seed: 1, numRuns: 60 });
});

test("a key that is written between two pages of a large folder is listed, and a stray file is not", async () => {
  const keys = Array.from({ length: 1100 }, (_, index) => `p/${1000 + index}`);
  const { root, walk, add } = folderOf(keys);
  writeFileSync(join(root, "p/.DS_Store"), "");
  for await (const _first of walk.keys("p/", undefined)) break;
  ["p/2098x", "p/2099", "p/sub/a"].forEach(add);
  expect(await Array.fromAsync(walk.keys("p/", "p/2098"))).toEqual(["p/2098x", "p/2099", "p/sub/a"]);
  expect(await Array.fromAsync(walk.keys("p/", undefined))).toHaveLength(1102);
});

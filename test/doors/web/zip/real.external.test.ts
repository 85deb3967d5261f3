import { mkdir, readFile, utimes, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { run, startServer, tempDir } from "../../../support/index.ts";
import { type Shelf, shelfOn } from "../../links/shelf.ts";

const PROSE = "a line of prose\n".repeat(10_000);
const MODIFIED = new Date("2020-02-03T04:05:07Z");
const cwd = tempDir();

let shelf: Shelf;
beforeAll(async () => {
  shelf = await shelfOn(await startServer(), "shelf");
  await mkdir(join(cwd, "dir"));
  await writeFile(join(cwd, "dir/é.txt"), PROSE);
  await utimes(join(cwd, "dir/é.txt"), MODIFIED, MODIFIED);
});

test.each([
  ["deflated", "-9"],
  ["stored", "-0"],
  ["zip64", "-fz"],
  ["streamed", "-fd"],
])("a %s zip from Info-ZIP is listed and read", async (name, flag) => {
  expect((await run("zip", ["-r", flag, `${name}.zip`, "dir"], { cwd })).code).toBe(0);
  await shelf.put({ [name]: await readFile(join(cwd, `${name}.zip`)) });
  const { entries } = JSON.parse((await shelf.get(`/s/~/${name}?path=/&format=json`)).text);
  expect(entries).toEqual([{ type: "file", name: "dir/é.txt", size: PROSE.length, modified: MODIFIED.toISOString() }]);
  expect(await (await fetch(shelf.url(`/raw/~/${name}?path=dir/é.txt`))).text()).toBe(PROSE);
});

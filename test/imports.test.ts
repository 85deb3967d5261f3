// The rules of docs/internals/architecture.md on what may import what.
import { globSync, readFileSync } from "node:fs";
import { dirname, join, relative, sep } from "node:path";
import { expect, test } from "vitest";

const SOURCE = join(import.meta.dirname, "../src");
const DOORS = ["s3", "links", "sites", "api"];

const roomOf = (path: string): string => relative(SOURCE, path).split(sep)[0];

/** Every import of code, not of types alone, from one top-level folder or file into another. */
const crossings = globSync(join(SOURCE, "**/*.ts")).flatMap((file) =>
  [...readFileSync(file, "utf8").matchAll(/^(?:import|export) (?!type )[^;]*? from "(\.[^"]+)";/gm)]
    .map(([, path]) => ({ file, from: roomOf(file), to: roomOf(join(dirname(file), path)) }))
    .filter(({ from, to }) => from !== to),
);

const importsOf = (room: string) => new Set(crossings.filter(({ from }) => from === room).map(({ to }) => to));
const importersOf = (room: string) => new Set(crossings.filter(({ to }) => to === room).map(({ from }) => from));

test.each(DOORS)("only the Worker's entry imports the %s door", (door) => {
  expect(importersOf(door)).toEqual(new Set(["worker.ts"]));
});

test.each([
  ["client", ["grants"]],
  ["integrity", ["errors.ts"]],
  ["http", ["errors.ts", "integrity"]],
  ["durable", ["errors.ts"]],
])("%s imports only %j", (room, allowed) => {
  expect(importsOf(room)).toEqual(new Set(allowed));
});

test("the store knows nothing of who is asking", () => {
  expect(importsOf("store")).not.toContain("access");
  expect(importersOf("store")).toContain("s3");
});

test.each([...DOORS, "web"])("%s touches no binding", (room) => {
  const files = globSync(join(SOURCE, room, "**/*.ts"));
  expect(files).not.toEqual([]);
  expect(files.filter((file) => /\benv\b/.test(readFileSync(file, "utf8")))).toEqual([]);
});

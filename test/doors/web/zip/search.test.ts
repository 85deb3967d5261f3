import { zipSync } from "fflate";
import { afterEach, expect, test, vi } from "vitest";
import { findMember, membersAfter } from "../../../../src/doors/web/zip/search.ts";
import { inMemory } from "./in-memory.ts";

afterEach(() => vi.restoreAllMocks());

const zipOf = (names: string[]) =>
  inMemory(zipSync(Object.fromEntries(names.map((name) => [name, new Uint8Array(0)])), { level: 0 }));
const LARGE = zipOf(Array.from({ length: 30_000 }, (_, at) => `file-${100_000 + at}`));

test("members come in the order of their UTF-8 bytes, and are found by name", async () => {
  const zip = zipOf(["😀", "\uff5e", "z", "é", "folder/", "a"]);
  expect((await membersAfter(zip, "a", 10)).map(({ name }) => name)).toEqual(["z", "é", "\uff5e", "😀"]);
  expect((await findMember(zip, "😀")).name).toBe("😀");
});

test("a page reads the records of its own members, and only the names of the rest", async () => {
  // Each record that is read has its time converted.
  const records = vi.spyOn(Date, "UTC");
  expect((await membersAfter(LARGE, "file-109999", 10))[0].name).toBe("file-110000");
  expect(records).toHaveBeenCalledTimes(10);
});

test("other work gets turns while a long directory is searched", async () => {
  let turns = 0;
  const timer = setInterval(() => turns++, 0);
  await findMember(LARGE, "file-129999").finally(() => clearInterval(timer));
  expect(turns).toBeGreaterThanOrEqual(2);
});

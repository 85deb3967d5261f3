import { expect, test } from "vitest";
import { planArchive } from "../../../../src/doors/links/archive/plan.ts";
import { isAddressable } from "../../../../src/store/origin/addresses.ts";

/** A bucket that has only a listing. */
function listing(keys: string[], pageSize = 1000) {
  return {
    mayRead: () => true,
    isAddressable: (key) => isAddressable({ prefix: "" }, key),
    async list({ after }) {
      const start = keys.indexOf(after) + 1;
      const page = keys.slice(start, start + pageSize);
      const next = start + pageSize < keys.length ? { after: page.at(-1) } : undefined;
      return { entries: page.map((key) => ({ key, size: 1, modified: 0 })), folders: [], next };
    },
  };
}

const keys = (count: number, stem = "k") => Array.from({ length: count }, (_, at) => `${100_000 + at}${stem}`);

test("20,000 files are planned, and one more is refused", async () => {
  expect(await planArchive(listing(keys(20_000)), "")).toHaveLength(20_000);
  await expect(planArchive(listing(keys(20_001)), "")).rejects.toThrow(/over 20,000 files/);
});

test("names and listing calls are bounded too", async () => {
  await expect(planArchive(listing(keys(5000, "k".repeat(1000))), "")).rejects.toThrow(/4 MiB of file names/);
  await expect(planArchive(listing(keys(201), 1), "")).rejects.toThrow(/200 pages/);
});

test("an origin's key with a dot segment is left out, and the notes say so", async () => {
  const [file, notes] = await planArchive(listing(["../up", "..\\up", "a"]), "");
  expect([file.path, notes.path]).toEqual(["a", "ARCHIVE-NOTES.txt"]);
  expect(String(notes.source)).toMatch(/left out.*: 2/);
});

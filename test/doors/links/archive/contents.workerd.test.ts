import { expect, test, vi } from "vitest";
import { contentsOf } from "../../../../src/doors/links/archive/contents.ts";
import { tar } from "../../../../src/doors/links/archive/tar.ts";
import { zip } from "../../../../src/doors/links/archive/zip.ts";
import { gzip } from "../../../../src/doors/web/gzip.ts";

const CHUNK_BYTES = 50_000;

/** Ten files, and a count of those whose streams have been neither read to the end nor cancelled. */
function folder(chunksEach: number, missing?: string) {
  const size = chunksEach * CHUNK_BYTES;
  const files = { opened: 0, open: 0 };
  const read = async () => {
    files.opened++;
    files.open++;
    let left = chunksEach;
    const pull = (controller) => {
      if (left-- > 0) return controller.enqueue(new Uint8Array(CHUNK_BYTES));
      files.open--;
      controller.close();
    };
    return new ReadableStream({ pull, cancel: () => void files.open-- }, { highWaterMark: 0 });
  };
  const shared = { find: async (key) => (key === missing ? undefined : { info: { size, modified: 0 }, read }) };
  const entries = Array.from({ length: 10 }, (_, at) => ({ path: `${at}`, source: `${at}`, size, modified: 0 }));
  return { files, entries, contents: contentsOf(shared, "", entries) };
}

vi.mock("../../../../src/doors/web/access.ts", () => ({ checkStillInForce: async () => {} }));

const FORMATS = { zip, "tar.gz": (_, contents) => gzip(tar(contents)) };

test.each([
  ["zip", "small", 4],
  ["zip", "large", 40],
  ["tar.gz", "small", 4],
  ["tar.gz", "large", 40],
])("a cancelled %s of %s files leaves none open", async (format, _, chunksEach) => {
  for (const wanted of [2, 3, 4, 9]) {
    const { files, entries, contents } = folder(chunksEach);
    let taken = 0;
    for await (const _ of FORMATS[format](entries, contents)) if (++taken === wanted) break;
    expect(files.opened).toBeGreaterThan(0);
    await vi.waitFor(() => expect(files.open).toBe(0));
  }
});

test.each(Object.keys(FORMATS))("a %s that fails closes the files that it had opened ahead", async (format) => {
  const { files, entries, contents } = folder(4, "1");
  await expect(Array.fromAsync(FORMATS[format](entries, contents))).rejects.toThrow("A file changed");
  expect(files.opened).toBeGreaterThan(2);
  await vi.waitFor(() => expect(files.open).toBe(0));
});

import { makeZip, predictLength } from "client-zip";
import { type Content, changed } from "./contents.ts";
import type { Entry } from "./plan.ts";

const FILE_MODE = 0o644;
const FOLDER_MODE = 0o755;

/** Nothing is compressed, so the length is known from the listing and a browser can show progress. */
export function zipLength(entries: Entry[]): number {
  const described = entries.map(({ path, size, source }) => (source ? { name: path, size } : { name: path }));
  return Number(predictLength(described));
}

/** A zip of `entries`, in zip64 form from 4 GiB. It fails if a file no longer has the size that was promised. */
export async function* zip(entries: Entry[], contents: AsyncGenerator<Content>): AsyncGenerator<Uint8Array> {
  async function* inputs() {
    let index = 0;
    for await (const { path: name, size, modified: lastModified, chunks } of contents) {
      if (size !== entries[index++]?.size) throw changed();
      yield chunks ? { name, lastModified, input: chunks, mode: FILE_MODE } : { name, lastModified, mode: FOLDER_MODE };
    }
  }
  const archive = makeZip(inputs());
  try {
    yield* archive.values({ preventCancel: true });
  } finally {
    // When cancelled, the library throws the reason back and does not end its input.
    archive.cancel().catch(() => {});
    await contents.return(undefined);
  }
}

import { Buffer } from "node:buffer";
import { StorageTimeout, withDeadline } from "../../base/deadline.ts";
import { isThrottling } from "../../base/errors.ts";
import { chunksOf } from "../../base/http/body.ts";
import { Digest } from "../../base/integrity/digest.ts";
import { log } from "../../base/log.ts";
import type { Platform } from "../../base/platform.ts";
import { callR2, R2Retries } from "../../base/r2-calls.ts";
import type { Fault } from "../../protocol/api/gc.ts";
import type { Segment } from "../../store/native/pieces.ts";

type Expected = Pick<Segment, "size" | "md5">;

/** R2 says that it is down as a whole. */
const R2_OUTAGE = /\(10043\)$/;

/** R2 began to send a piece, and its body failed or ended early. */
class ShortRead extends Error {}

/** Throws ShortRead unless the body has `length` bytes. */
async function md5Of(body: ReadableStream, length: number, timeoutSeconds: number): Promise<string> {
  const digest = new Digest("MD5");
  const chunks = chunksOf(body, length);
  let received = 0;
  try {
    for (;;) {
      const { done, value } = await withDeadline(timeoutSeconds, chunks.next());
      if (done) break;
      received += value.length;
      await digest.update(value);
    }
  } catch (error) {
    throw error instanceof StorageTimeout ? error : new ShortRead(String(error));
  }
  if (received !== length) throw new ShortRead(`The body had ${received} of ${length} bytes.`);
  return (await digest.finish()).toString("hex");
}

async function readOnce(
  { env, config }: Platform,
  key: string,
  { size, md5 }: Expected,
  deep: boolean,
): Promise<Fault | undefined> {
  const seconds = config.STORAGE_TIMEOUT_SECONDS;
  // A file that was cut short keeps its recorded size, so even a quick check reads the last byte.
  const range = deep ? undefined : { offset: size - 1, length: 1 };
  const stored = await withDeadline(seconds, env.PIECES.get(key, { range }));
  if (!stored) return "missing";
  if (stored.size !== size) {
    await stored.body.cancel();
    return "size";
  }
  const read = await md5Of(stored.body, range?.length ?? size, seconds);
  if (deep) return read === md5 ? undefined : "digest";
  const recorded = stored.checksums.md5;
  return recorded && Buffer.from(recorded).toString("hex") !== md5 ? "digest" : undefined;
}

/** Decides whether a read that keeps failing means a damaged piece. If R2 itself is in trouble, it throws. */
async function faultOfUnreadable({ env, config }: Platform, key: string, error: unknown): Promise<Fault> {
  if (isThrottling(error) || error instanceof StorageTimeout || R2_OUTAGE.test(String(error))) throw error;
  // This throws too, unless R2 is answering.
  await callR2(config, () => env.PIECES.head(key));
  log.error(`The piece ${key} cannot be read`, error);
  if (error instanceof ShortRead) return "size";
  // A piece that opens, although its last byte could not be read, is too short.
  const opened = await withDeadline(config.STORAGE_TIMEOUT_SECONDS, env.PIECES.get(key)).catch(() => null);
  opened?.body.cancel().catch(() => {});
  return opened ? "size" : "missing";
}

/** What is wrong with a piece in R2, if anything. Without `deep`, the digest that R2 recorded is trusted. */
export async function faultOfPiece(
  platform: Platform,
  key: string,
  expected: Expected,
  deep: boolean,
): Promise<Fault | undefined> {
  for (const retries = new R2Retries(); ; ) {
    try {
      return await readOnce(platform, key, expected, deep);
    } catch (error) {
      try {
        await retries.after(error);
      } catch {
        return faultOfUnreadable(platform, key, error);
      }
    }
  }
}

import { Buffer } from "node:buffer";
import { authorise } from "../../../access/authorise.ts";
import { principalOf } from "../../../access/credentials.ts";
import { latestExpiry } from "../../../access/object-ttl.ts";
import { INTERNAL } from "../../../access/policy/condition-keys.ts";
import { registryOf } from "../../../access/registry/address.ts";
import { retrying } from "../../../base/durable/calls.ts";
import { hasCode } from "../../../base/errors.ts";
import { chunksOf } from "../../../base/http/body.ts";
import { VerifiedUpload } from "../../../base/integrity/verified-upload.ts";
import type { Platform } from "../../../base/platform.ts";
import { randomId } from "../../../base/random-id.ts";
import { unseal } from "../../../base/sealing.ts";
import type { LogFormat } from "../../../protocol/api/log-destinations.ts";
import { type Bucket, Buckets } from "../../../store/buckets.ts";
import { withEvents } from "../../events/origin/with-events.ts";
import { targetKey } from "../layout.ts";
import { expanded } from "../message.ts";
import { parseLines } from "../record.ts";
import { s3LogLine } from "../s3-format.ts";
import { sealPurpose } from "../settings.ts";
import type { Archive } from "./archive.ts";
import type { Sink } from "./forwarder.ts";
import type { LedgerState } from "./state.ts";

const FORMATS: Record<LogFormat, { type: string; convert(archived: Uint8Array): Uint8Array }> = {
  jsonl: { type: "application/gzip", convert: (archived) => archived },
  s3: {
    type: "text/plain",
    convert: (archived) => Buffer.from(parseLines(expanded(archived)).map(s3LogLine).join("")),
  },
};

async function putOnce(
  bucket: Bucket,
  key: string,
  type: string,
  bytes: Uint8Array,
  expiresAt?: number,
): Promise<void> {
  // A repeat must not add a version or an event. Not every origin takes a condition, and there it overwrites.
  const condition = bucket.kind === "native" ? { ifNoneMatch: "*" } : undefined;
  const write = { key, condition, attributes: { headers: { "content-type": type }, metadata: {}, expiresAt } };
  await bucket.store.put(write, new VerifiedUpload(chunksOf(bytes), { size: bytes.length })).catch((error) => {
    if (!hasCode(error, "PreconditionFailed")) throw error;
  });
}

/** Copies files to the target bucket. It writes to the store and passes no door, so it makes no records. */
export class Delivery implements Sink {
  constructor(
    private readonly platform: Platform,
    private readonly state: LedgerState,
    private readonly archive: Archive,
  ) {}

  get ready(): number {
    return this.state.archived;
  }

  async send(position: number): Promise<{ position: number }> {
    const { env, config } = this.platform;
    const { tenant } = this.state;
    const { target } = this.state.destinations;
    const [flush] = this.archive.flushes(position);
    if (!flush || !target) return { position: this.ready };
    const grant = unseal(config, sealPurpose(tenant, "target"), target.sealedGrant);
    const writer = principalOf(await retrying(() => registryOf(env).grants.verify(grant)), grant);
    const actor = { requestId: randomId(8).toUpperCase(), principalId: writer.fingerprint };
    const { type, convert } = FORMATS[target.format];
    await new Buckets(this.platform, () => actor, withEvents).use(target.bucket, async (bucket) => {
      for (const file of flush.files) {
        const key = targetKey(tenant, file, target, config.REGION);
        authorise(writer, { permission: "write", bucket, key, context: INTERNAL });
        const archived = await this.archive.bytes(file);
        if (archived) await putOnce(bucket, key, type, convert(archived), latestExpiry(writer, bucket));
      }
    });
    return { position: flush.last };
  }
}

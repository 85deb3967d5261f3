import * as v from "valibot";
import { counted } from "../../local/counted.ts";
import { CliError, EXIT } from "../../local/failure.ts";
import { connect } from "../credentials.ts";
import { formatLocation, type Location } from "../location.ts";
import { report, table } from "../output.ts";
import { formatSize } from "../quantities.ts";

/** A deep page reads up to 320 MiB. */
const PAGE_TIMEOUT_MS = 300_000;

const FAULTS = { missing: "missing", size: "wrong size", digest: "wrong digest" };

const damage = v.object({
  key: v.string(),
  versionId: v.optional(v.string()),
  fault: v.picklist(["missing", "size", "digest"]),
  offset: v.number(),
  piece: v.optional(v.string()),
});
const page = v.object({
  objects: v.number(),
  pieces: v.number(),
  bytes: v.number(),
  damage: v.array(damage),
  cursor: v.optional(v.string()),
});

type Damage = v.InferOutput<typeof damage>;

interface DamagedObject extends Pick<Damage, "key" | "versionId"> {
  segments: Omit<Damage, "key" | "versionId">[];
}

export async function fsck({ bucket, key: prefix }: Location, deep: boolean): Promise<void> {
  const client = await connect();
  const path = `/v1/buckets/${encodeURIComponent(bucket)}/fsck`;
  const damaged: DamagedObject[] = [];
  const totals = { objects: 0, pieces: 0, bytes: 0 };
  let cursor: string | undefined;
  do {
    const body = { prefix, deep, cursor };
    const found = await client.api({ method: "POST", path, body, idempotent: true, timeoutMs: PAGE_TIMEOUT_MS }, page);
    totals.objects += found.objects;
    totals.pieces += found.pieces;
    totals.bytes += found.bytes;
    for (const { key, versionId, ...segment } of found.damage) {
      const last = damaged.at(-1);
      if (last?.key === key && last.versionId === versionId) last.segments.push(segment);
      else damaged.push({ key, versionId, segments: [segment] });
    }
    cursor = found.cursor;
  } while (cursor !== undefined);

  const checked = `Checked ${counted(totals.objects, "object")} (${counted(totals.pieces, "piece")}, ${formatSize(totals.bytes)}).`;
  const rows = damaged.flatMap(({ key, versionId, segments }) =>
    segments.map(({ fault, offset, piece }) => [
      formatLocation({ bucket, key }),
      versionId,
      offset,
      FAULTS[fault],
      piece,
    ]),
  );
  const text =
    rows.length > 0
      ? `${table(["OBJECT", "VERSION", "OFFSET", "FAULT", "PIECE"], rows)}\n${checked}`
      : `${checked} None is damaged.`;
  report({ bucket, deep, ...totals, damaged }, text);
  if (damaged.length > 0) {
    const remedy = 'Upload again what you have, or let the operator run "selvedge backup repair".';
    throw new CliError(`${counted(damaged.length, "object is", "objects are")} damaged. ${remedy}`, EXIT.damaged);
  }
}

// The largest calls and background steps of the Durable Objects, on their real modules. See ../steps.ts.
import { DurableObject } from "cloudflare:workers";
import { Database } from "../../src/base/durable/database.ts";
import { pause } from "../../src/base/pause.ts";
import { platformOf } from "../../src/base/platform.ts";
import { randomId } from "../../src/base/random-id.ts";
import { openCatalog } from "../../src/objects/catalog-modules.ts";
import { BloomFilter } from "../../src/services/gc/bloom.ts";
import { Filters } from "../../src/services/gc/collector/filters.ts";
import { packFilters } from "../../src/services/gc/generation.ts";
import { openLedger } from "../../src/services/logs/ledger/modules.ts";
import { firstIdAt, messageOf } from "../../src/services/logs/message.ts";
import { toLines } from "../../src/services/logs/record.ts";
import { s3LogLine } from "../../src/services/logs/s3-format.ts";
import { Coordinator } from "../../src/store/uploads/coordinator.ts";
import { sampleRecord } from "../../test/services/logs/sample.ts";

export * from "../../src/worker.ts";

const ACTOR = { requestId: "r", principalId: "p" };
const ATTRIBUTES = { headers: {}, metadata: {} };
const TENANT = { projectId: "p", bucket: "b" };
const LATER = Date.UTC(2100, 0);
const FILTER = BloomFilter.empty({ seed: 1, probes: 3, tableBytes: 2_000_000 });
const NUMBERS = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n LIMIT 100000)";
const ETAG = "0".repeat(32);

const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const segment = () => ({ piece: randomId(32), size: 5 << 20, md5: ETAG, storedAt: Date.now() });
const content = (segments) => ({ size: segments * (5 << 20), etag: ETAG, segments: times(segments, segment) });
const taskOf = ({ alarmTasks }, name) => alarmTasks.entries.find(({ task }) => task.constructor.name === name).task;

/** Alarms would run the steps unmeasured. */
async function withoutAlarms(opened) {
  await opened.alarmTasks.stop();
  return opened;
}

/** A versioned bucket whose every change matches `eventRules` rules. */
async function catalogWith({ platform, storage }, { objects = 0, segments = 1, eventRules = 1, ...write } = {}) {
  const catalog = await withoutAlarms(openCatalog(platform, storage, async () => {}));
  const { bucket, writes } = catalog.modules;
  bucket.create({ id: randomId(16), name: "b", projectId: "p", kind: "native" }, { versioning: "Enabled" });
  const attributes = { ...ATTRIBUTES, ...write.attributes };
  const stored = times(objects, (n) =>
    writes.put({ key: write.key ?? `k${n}`, attributes }, content(segments), "Put", ACTOR),
  );
  const events = ["s3:ObjectRemoved:*", "s3:ObjectCreated:*"];
  catalog.modules.eventRules.replace(
    times(eventRules, (n) => ({ id: `${n}`, destination: "d", events, form: "Topic" })),
  );
  return { ...catalog, ...catalog.modules, stored };
}

async function lifecycle(place, bucket, rules) {
  const catalog = await catalogWith(place, { objects: 501, key: "k", ...bucket });
  catalog.settings.change({ lifecycle: rules.map((rule, n) => ({ id: `${n}`, enabled: true, filter: {}, ...rule })) });
  return () => taskOf(catalog, "LifecycleRun").step(LATER);
}

async function deleteObjects(place, bucket) {
  const { deletes, stored } = await catalogWith(place, { objects: 1000, ...bucket });
  return () =>
    deletes.many(
      stored.map(({ key, versionId }) => ({ key, versionId })),
      ACTOR,
    );
}

async function commitParts(place, segments) {
  const { uploads, writes } = await catalogWith(place);
  const upload = uploads.open({ key: "k", attributes: ATTRIBUTES });
  const whole = { ...content(segments), parts: times(10_000, () => ({ size: 1, checksum: { value: "AAAAAA==" } })) };
  return () => writes.complete(upload, whole, undefined, ACTOR);
}

async function ledgerWith({ platform, storage }) {
  const ledger = await withoutAlarms(openLedger(platform, storage));
  await ledger.modules.setup.adopt(TENANT);
  const lines = () => toLines(times(150, () => sampleRecord({ key: randomId(8), requestId: randomId(8) })));
  return { ...ledger, ...ledger.modules, messages: times(100, () => messageOf(TENANT, lines())) };
}

/** Each prepares its data, and gives the work to measure. */
const STEPS = {
  "Lifecycle: 1,000 rules that keep 100 versions": (place) =>
    lifecycle(
      place,
      {},
      times(1000, () => ({ noncurrent: { days: 1, keep: 100 } })),
    ),
  "Lifecycle: 1,000 rules of 10 tags": (place) => {
    const tags = times(10, (n) => ({ key: `${n}`.padStart(20), value: "v" }));
    return lifecycle(
      place,
      { attributes: { tags } },
      times(1000, () => ({ filter: { tags }, noncurrent: { days: 1e6 } })),
    );
  },
  "Lifecycle: versions of 16 pieces, 100 event rules": (place) =>
    lifecycle(place, { segments: 16, eventRules: 100 }, [{ noncurrent: { days: 1 } }]),
  "Expiry: objects of 16 pieces": async (place) => {
    const catalog = await catalogWith(place, { objects: 500, segments: 16, attributes: { expiresAt: LATER } });
    return () => taskOf(catalog, "ObjectExpiry").step(LATER);
  },
  "DeleteObjects: 1,000 versions": (place) => deleteObjects(place, {}),
  "DeleteObjects: 1,000 versions of 16 pieces, 10 event rules": (place) =>
    deleteObjects(place, { segments: 16, eventRules: 10 }),
  "Trash: objects of 2,000 pieces": async (place) => {
    const catalog = await catalogWith(place, { objects: 5, segments: 2000 });
    await catalog.deletes.many(catalog.stored, ACTOR);
    return () => taskOf(catalog, "Trash").step(LATER);
  },
  "Trash: 2,000 pieces of an aborted upload, which is one call": async (place) => {
    const { trash } = await catalogWith(place);
    const { segments } = content(2000);
    return () => trash.add(segments);
  },
  "Completion, in the Catalog: 10,000 parts": (place) => commitParts(place, 10_000),
  "Completion, in the Catalog: 10,000 parts in 20,000 pieces": (place) => commitParts(place, 20_000),
  "Completion, in the Catalog: 10,000 parts in 120,000 pieces": (place) => commitParts(place, 120_000),
  "Completion, in the tracker: 10,000 uneven parts with CRC64NVME": async ({ platform, storage }) => {
    // The pause stands for the call to the Catalog.
    const tracker = new Coordinator(platform, storage, () => ({ complete: pause }));
    const address = { bucketId: "b", kind: "native", key: "k", uploadId: "u" };
    tracker.askCatalog = async () => ({ open: { scheme: { algorithm: "CRC64NVME", type: "FULL_OBJECT" } } });
    const checksum = { algorithm: "CRC64NVME", value: "q83vASNFZ4k=" };
    const parts = times(10_000, (n) => ({ number: n + 1, etag: ETAG, checksum, size: (5 << 20) + n * 9973 }));
    for (const part of parts) {
      await tracker.finishPart(address, randomId(8), part, { segment: { ...segment(), size: part.size }, index: 0 });
    }
    return () => tracker.complete(address, { parts }, ACTOR);
  },
  "Collection: a page of the scan, and one of the sweep": async (place) => {
    const { scan, trash } = await catalogWith(place, { objects: 2, segments: 1000 });
    const { segments } = content(1000);
    return () => [scan.live("", "g", 2000), trash.collect(segments, false)];
  },
  "Collection: joining two filters of 2 MB": async ({ storage }) => {
    const filters = new Filters(new Database(storage));
    const join = () => filters.apply(1, { joined: { filter: "f", bytes: FILTER.bytes, count: 1, last: false } });
    join();
    return join;
  },
  "Collection: a zip of four filters of 2 MB": () => () =>
    packFilters(times(4, (n) => ({ bucketId: "b", range: { from: `${n}` }, filter: FILTER }))),
  "Events: discarding 5,000": async (place) => {
    const { outbox } = await catalogWith(place);
    times(5000, (sequence) => outbox.record({ type: "ObjectCreated:Put", key: "k", sequence, actor: ACTOR }));
    return () => outbox.discard({ after: 0 }, true);
  },
  "DeleteBucket: 100,000 unfinished uploads": async (place) => {
    const { settings } = await catalogWith(place);
    place.storage.sql.exec(`${NUMBERS} INSERT INTO uploads SELECT 'k', i, i, 0, i, printf('%200s', '') FROM n`);
    return () => settings.close();
  },
  "Logs: taking in 100 full messages": async (place) => {
    const { intake, messages } = await ledgerWith(place);
    return () => intake.add(messages);
  },
  "Logs: writing a full file": async (place) => {
    const ledger = await ledgerWith(place);
    await ledger.intake.add(ledger.messages);
    return () => taskOf(ledger, "Archive").step();
  },
  "Logs: reading a full file, in S3's format": async (place) => {
    const ledger = await ledgerWith(place);
    await ledger.intake.add(ledger.messages);
    await taskOf(ledger, "Archive").step();
    return async () => (await ledger.reader.read({ after: 0 })).records.map(s3LogLine);
  },
  "Logs: a page of usage": async (place) => {
    const { intake, usage, messages } = await ledgerWith(place);
    await intake.add(messages);
    return () => usage.report({ firstDay: "2000", lastDay: "3000", by: ["key"], depth: 1 });
  },
  "Logs: dropping 100,000 old receipts and usage rows": async (place) => {
    const { retention } = await ledgerWith(place);
    place.storage.sql.exec(`${NUMBERS} INSERT INTO receipts SELECT ? || i FROM n`, firstIdAt(1));
    place.storage.sql.exec(`${NUMBERS} INSERT INTO usage SELECT 1, 1, 0, 0, '2000-01-01', 'key-' || i, 0, '' FROM n`);
    return () => retention.expire(TENANT, { records: "2001", usage: "2001" });
  },
};

export class Stage extends DurableObject {
  override alarm() {}

  /** Reports to the benchmark before the work, at each of its pauses, and after it. */
  async run(name: string) {
    const { storage } = this.ctx;
    const work = await STEPS[name]({ platform: platformOf(this.env, this.ctx), storage });
    const lap = () => this.env.LAP.fetch("http://bench/");
    const { setTimeout } = globalThis;
    await lap();
    globalThis.setTimeout = (then, ms, ...rest) => (ms === 0 ? void lap().then(then) : setTimeout(then, ms, ...rest));
    try {
      await work();
    } finally {
      globalThis.setTimeout = setTimeout;
    }
    await lap();
    await storage.deleteAll();
  }
}

export default {
  queue: (batch) => batch.ackAll(),
  async fetch(request, env) {
    const name = await request.text();
    return Response.json(name ? ((await env.STAGE.getByName(randomId(8)).run(name)) ?? null) : Object.keys(STEPS));
  },
};

import { runInDurableObject } from "cloudflare:test";
import { env } from "cloudflare:workers";
import { expect, test, vi } from "vitest";
import { Database } from "../../src/base/durable/database.ts";
import { platformOf } from "../../src/base/platform.ts";
import { randomId } from "../../src/base/random-id.ts";
import { openCatalog } from "../../src/objects/catalog-modules.ts";
import { openLedger } from "../../src/services/logs/ledger/modules.ts";
import { messageOf } from "../../src/services/logs/message.ts";
import { toLines } from "../../src/services/logs/record.ts";
import { UploadExpiry } from "../../src/store/catalog/upload-expiry.ts";
import { sampleRecord } from "../services/logs/sample.ts";

const ACTOR = { requestId: "r", principalId: "p" };
const LATER = Date.UTC(2100, 0);
/** A stretch ends with the item that takes it past 1,500. */
const MOST_STATEMENTS = 1600;

const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const content = (pieces) => ({
  size: pieces,
  etag: "e",
  segments: times(pieces, () => ({ piece: randomId(32), size: 1, md5: "m", storedAt: Date.now() })),
});

/** The number of SQL statements that `work` runs between each two of its pauses. */
async function stretchesOf(work) {
  const statements = vi.spyOn(Database.prototype, "all");
  const pauses = vi.spyOn(globalThis, "setTimeout");
  try {
    await work();
    const ends = [0, ...pauses.mock.invocationCallOrder, Number.POSITIVE_INFINITY];
    const order = statements.mock.invocationCallOrder;
    return ends.slice(1).map((end, index) => order.filter((at) => at > ends[index] && at < end).length);
  } finally {
    vi.restoreAllMocks();
  }
}

/** A bucket of 200 objects of 16 pieces each, whose background tasks run only when they are called. */
function inBucket(attributes, check) {
  return runInDurableObject(env.CATALOG.getByName(randomId(8)), async (_, context) => {
    const { modules, alarmTasks } = openCatalog(platformOf(env, context), context.storage, async () => {});
    await alarmTasks.stop();
    modules.bucket.create({ id: randomId(16), name: "b", projectId: "p", kind: "native" }, {});
    const write = (key) => ({ key, attributes: { headers: {}, metadata: {}, ...attributes } });
    const objects = times(200, (n) => modules.writes.put(write(`k${n}`), content(16), "Put", ACTOR));
    const task = (name) => alarmTasks.entries.find((entry) => entry.task.constructor.name === name).task;
    const left = () => modules.listings.objects({ prefix: "", limit: 1000 }).entries.length;
    await check({ ...modules, objects, write, task, left });
  });
}

test("a batch delete pauses as it goes, and deletes every key", () =>
  inBucket({}, async ({ deletes, objects, left }) => {
    const stretches = await stretchesOf(() =>
      deletes.many(
        objects.map(({ key }) => ({ key })),
        ACTOR,
      ),
    );
    expect(Math.max(...stretches)).toBeLessThan(MOST_STATEMENTS);
    expect(left()).toBe(0);
  }));

test.each(["ObjectExpiry", "LifecycleRun"])("%s works in short steps, and misses no object", (name) =>
  inBucket({ expiresAt: LATER }, async ({ settings, task, left }) => {
    settings.change({ lifecycle: [{ id: "r", enabled: true, filter: {}, expiration: { days: 1 } }] });
    for (let before = left(); before > 0; before = left()) {
      expect((await stretchesOf(() => task(name).step(LATER)))[0]).toBeLessThan(MOST_STATEMENTS);
      expect(left()).toBeLessThan(before);
    }
  }),
);

test("10,000 parts are committed in a few statements, each at its offset", () =>
  inBucket({}, async ({ writes, reads, write }) => {
    const parts = times(10_000, () => ({ size: 1 }));
    const [statements] = await stretchesOf(() => writes.put(write("big"), { ...content(10_000), parts }, "Put", ACTOR));
    expect(statements).toBeLessThan(30);
    const { content: id } = reads.row({ key: "big" });
    expect(reads.contents.parts(id, 9999, 9)).toEqual([{ number: 10_000, offset: 9999, size: 1 }]);
    expect(reads.contents.segments(id, { offset: 4999, length: 2 }).map(({ offset }) => offset)).toEqual([4999, 5000]);
  }));

test("a long list of pieces is refused if one of them is in the trash", () =>
  inBucket({}, ({ writes, trash, write }) => {
    const whole = content(6000);
    trash.add([whole.segments[5500]]);
    expect(() => writes.put(write("big"), whole, "Put", ACTOR)).toThrow("collected as garbage");
  }));

test("a Ledger takes a large batch of messages in parts, and counts every record", () =>
  runInDurableObject(env.LEDGER.getByName(randomId(8)), async (_, context) => {
    const { modules, alarmTasks } = openLedger(platformOf(env, context), context.storage);
    await alarmTasks.stop();
    const tenant = { projectId: randomId(16), bucket: "b" };
    await modules.setup.adopt(tenant);
    const messages = times(30, () => messageOf(tenant, toLines(times(150, () => sampleRecord()))));
    expect(await stretchesOf(() => modules.intake.add(messages))).toHaveLength(3);
    expect(modules.reader.latest).toBe(4500);
  }));

test("a deleted bucket's unfinished uploads are expired a batch at a time, to the last", () =>
  runInDurableObject(env.CATALOG.getByName(crypto.randomUUID()), async (_, state) => {
    const { modules, alarmTasks } = openCatalog(platformOf(env, state), state.storage);
    await alarmTasks.stop();
    modules.bucket.create({ id: "b", name: "bucket", projectId: "p", kind: "native", createdAt: 0 }, {});
    const numbers = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 12000)";
    state.storage.sql.exec(`${numbers} INSERT INTO uploads SELECT 'k', i, i, 0, ${LATER}, '{}' FROM n`);
    const left = () => state.storage.sql.exec("SELECT COUNT(*) AS n FROM uploads WHERE expires_at > 0").one().n;
    const expiry = new UploadExpiry(platformOf(env, state), modules.bucket, modules.uploads);
    vi.spyOn(modules.uploads, "expired").mockReturnValue([]);
    modules.settings.close();
    const counts = [left()];
    for (const _ of [1, 2]) counts.push(await expiry.step(Date.now()).then(left));
    expect(counts).toEqual([7000, 2000, 0]);
  }));

// Where the Worker's JavaScript spends its time: `npm run bench -- profile PUT|GET|link BYTES`.
import { bytes } from "../test/support/bytes.ts";
import { startInspected } from "./inspected.ts";
import { drive } from "./load.ts";
import { gets, puts } from "./requests.ts";
import { newBucket } from "./servers.ts";

const [method = "PUT", size = "4096"] = process.argv.slice(3);
const { keys, inspect } = await startInspected();
const place = await newBucket(keys, "profiled");
const count = Number(size) > 2 ** 20 ? 1 : 200;
const objects = new Map(Array.from({ length: count }, (_, index) => [`key-${index}`, bytes(Number(size), index + 1)]));
const connections = Math.min(count, 16);
await drive({ ...place, requests: puts(place, objects) }, connections, 0, 1);
const link = { endpoint: keys.endpoint, prefix: `/raw/${keys.accessGrant}/profiled/` };
const target = { ...place, requests: (method === "PUT" ? puts : gets)(method === "link" ? link : place, objects) };
await drive(target, connections, 3);

await inspect("Profiler.enable");
await inspect("Profiler.setSamplingInterval", { interval: 250 });
await inspect("Profiler.start");
const { perSecond } = await drive(target, connections, 5);
const { profile } = await inspect("Profiler.stop");

const hits = new Map<string, number>();
for (const { callFrame, hitCount = 0 } of profile.nodes) {
  const name = `${callFrame.functionName || "(anonymous)"} ${callFrame.url ? `${callFrame.url.split("/").at(-1)}:${callFrame.lineNumber + 1}` : ""}`;
  hits.set(name, (hits.get(name) ?? 0) + hitCount);
}
const total = [...hits.values()].reduce((sum, each) => sum + each, 0);
console.log(`${method} of ${size} bytes, ${perSecond.toFixed(0)} a second while profiled. Own time:`);
for (const [name, own] of [...hits].sort((a, b) => b[1] - a[1]).slice(0, 40)) {
  console.log(`${((100 * own) / total).toFixed(1).padStart(6)}%  ${name}`);
}

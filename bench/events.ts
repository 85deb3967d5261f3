// How long an event takes to reach a healthy webhook. After `npm run build`: node --experimental-transform-types bench/events.ts
import { keyOf } from "../test/services/events/receiver.ts";
import { watchedBucket } from "../test/services/events/scene.ts";
import { leftovers } from "../test/support/leftovers.ts";
import { spawnServer } from "../test/support/spawn-server.ts";

const server = await spawnServer();
for (const [writers, count] of [
  [1, 200],
  [8, 2000],
]) {
  const { put, hook } = await watchedBucket(server.credentials);
  const began = new Map<string, number>();
  const delays: number[] = [];
  hook.answer = ({ Records: [record] }) => {
    delays.push(performance.now() - began.get(keyOf(record)));
    return 204;
  };
  const write = async () => {
    while (began.size < count) {
      const key = `key-${began.size}`;
      began.set(key, performance.now());
      await put(key);
    }
  };
  await Promise.all(Array.from({ length: writers }, write));
  await hook.wait(count);
  delays.sort((a, b) => a - b);
  const at = (share: number) => `${Math.round(delays[Math.ceil(delays.length * share) - 1])} ms`;
  console.log(`${writers} at a time, ${count} puts: median ${at(0.5)}, p99 ${at(0.99)}, longest ${at(1)}`);
}
await Promise.all([...leftovers].map((stop) => stop()));

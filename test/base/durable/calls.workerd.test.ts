import { expect, test } from "vitest";
import { answer, remote, retrying } from "../../../src/base/durable/calls.ts";
import { toServiceError } from "../../../src/base/errors.ts";

const lost = () => Object.assign(new Error("Network connection lost."), { retryable: true });

test("the runtime retries a write that never arrived, and adds nothing to our three tries of a read", async () => {
  const options = [];
  const object = remote((given) => {
    options.push(given);
    return { call: () => Promise.reject(lost()) };
  });
  await expect(object.writes.put()).rejects.toThrow("lost");
  await expect(retrying(() => object.reads.open())).rejects.toThrow("lost");
  expect(options).toEqual([undefined, ...Array(3).fill({ retry: { maxRetries: 0 } })]);
});

test("a call that is never answered ends at its deadline as a 503, and is not repeated", async () => {
  let calls = 0;
  const object = remote(() => ({ call: () => new Promise(() => calls++) }), 0.02);
  const error = await retrying(() => object.reads.open()).catch(toServiceError);
  expect([error.code, calls]).toEqual(["ServiceUnavailable", 1]);
});

/** As the first release answered a call. */
async function released(modules, module, method, args) {
  const target = Reflect.get(modules(), module);
  return { value: await Reflect.apply(Reflect.get(target, method), target, args) };
}

test.each([answer, released])("a module or a method that the object's release lacks is a 503 (%#)", async (side) => {
  const object = remote(() => ({ call: (...call) => side(() => ({ reads: {} }), ...call) }));
  for (const call of [object.folders.read, object.reads.later]) {
    await expect(call()).rejects.toMatchObject({ status: 503, message: expect.stringContaining("being upgraded") });
  }
});

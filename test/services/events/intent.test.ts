import { expect, test } from "vitest";
import { ServiceError } from "../../../src/base/errors.ts";
import { observe } from "../../../src/services/events/origin/intent.ts";

const put = { action: "Put", key: "k", since: 100_000, size: 5 };
const remove = { action: "Delete", key: "k" };
const removeVersion = { ...remove, versionId: "v" };

const holding = (size: number, modified: number) => ({
  open: async () => ({ info: { key: "k", etag: "e", size, modified } }),
});
const answering = (code: string, headers = {}) => ({
  open: () => Promise.reject(new ServiceError(code, "", { headers })),
});
const marker = { "x-amz-delete-marker": "true", "x-amz-version-id": "m" };

test.for([
  ["a put, by a new object of its size", put, holding(5, 99_000), { type: "ObjectCreated:Put", size: 5, etag: "e" }],
  ["a put of unknown size, by any new object", { ...put, size: undefined }, holding(9, 100_000), { size: 9 }],
  ["a delete, by an absence", remove, answering("NoSuchKey"), { type: "ObjectRemoved:Delete" }],
  [
    "a delete, by a marker",
    remove,
    answering("NoSuchKey", marker),
    { type: "ObjectRemoved:DeleteMarkerCreated", versionId: "m" },
  ],
  [
    "a version's delete, by its absence",
    removeVersion,
    answering("NoSuchVersion"),
    { type: "ObjectRemoved:Delete", versionId: "v" },
  ],
])("the origin confirms %s", async ([, intent, origin, effect]) => {
  expect(await observe(origin, intent)).toMatchObject(effect);
});

test.for([
  ["a put, by an older object", put, holding(5, 94_000)],
  ["a put, by an object of another size", put, holding(6, 100_000)],
  ["a put, by an absence", put, answering("NoSuchKey")],
  ["a delete, by an object", remove, holding(5, 0)],
  ["a marker's delete, by that marker", removeVersion, answering("MethodNotAllowed")],
])("the origin does not confirm %s", async ([, intent, origin]) => {
  expect(await observe(origin, intent)).toBeUndefined();
});

test("an origin that fails has said nothing either way", async () => {
  await expect(observe(answering("OriginError"), remove)).rejects.toMatchObject({ code: "OriginError" });
});

import { expect, test } from "vitest";
import { BUCKET_ACTIONS, OBJECT_ACTIONS } from "../../../src/access/policy/actions.ts";
import { OPERATIONS } from "../../../src/doors/s3/operations/table.ts";
import { actionOf } from "../../../src/doors/s3/policy-facts.ts";

test("every operation on a bucket or an object has an action that a policy can deny", () => {
  const unnamed = Object.entries(OPERATIONS).filter(([name, { on }]) => {
    const actions = on === "bucket" && name !== "DeleteObjects" ? BUCKET_ACTIONS : OBJECT_ACTIONS;
    return on !== "service" && on !== "name" && !actions.includes(actionOf(name));
  });
  expect(unnamed.map(([name]) => name)).toEqual([]);
});
